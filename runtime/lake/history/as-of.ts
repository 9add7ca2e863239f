import { type AssetDefinition, quarantineKey } from "../../define/asset.js";
import type { Graph } from "../../define/graph.js";
import { quarantineAt } from "../../delta/past-quarantine.js";
import { skipTo, type TableState } from "../../delta/table-state.js";
import { commitClock, readableState, type Timeline, versionAt } from "../../delta/versions.js";
import { parquetScan } from "../../engines/parquet-scan.js";
import { MedallionError } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { localFiles, type Scan, scanTable } from "../../project/table-scan.js";
import { quarantineOf, timelineOf } from "../../project/timeline.js";

const iso = (instant: number): string => new Date(instant).toISOString();

/** Reading a table that came later as empty would pass for an answer. */
async function expectVersionAt(timeline: Timeline, instant: number): Promise<number> {
  const version = await versionAt(timeline, instant);
  if (version !== undefined) return version;
  const { log } = timeline.table;
  const [first] = await log.read(0, 1);
  const since = first ? ` Its first version is from ${iso(await commitClock(log)(first.parse()))}.` : "";
  throw new MedallionError("TABLE_NOT_FOUND", `${timeline.key} did not exist yet at ${iso(instant)}.${since}`);
}

async function scanQuarantineAsOf(project: Project, asset: AssetDefinition, instant: number): Promise<Scan> {
  const owner = await timelineOf(project, asset);
  const then = skipTo(undefined, await owner.table.log.head(await expectVersionAt(owner, instant)));
  const place = quarantineOf(project, asset);
  const { files, columns, partitionColumns } = await quarantineAt(place, owner.latest, then);
  const local = await localFiles(place.table, files);
  return { sql: parquetScan(local, columns, partitionColumns), paths: local.map(({ path }) => path) };
}

/** A table of the lake as it was at an instant. Undefined if there was none. */
export async function stateAsOf(project: Project, key: string, instant: number): Promise<TableState | undefined> {
  const table = project.table(key);
  const latest = await table.refresh();
  const timeline = latest && { key, lake: project.lake, table, latest };
  const version = timeline && (await versionAt(timeline, instant));
  return timeline && version !== undefined ? readableState(timeline, version) : undefined;
}

/** A table's rows at an instant, under the columns that it then had. */
export async function scanAsOf(project: Project, graph: Graph, key: string, instant: number): Promise<Scan> {
  const owner = graph.assets.find((each) => quarantineKey(each) === key && each.body.kind !== "external");
  if (owner) return scanQuarantineAsOf(project, owner, instant);
  const timeline = await timelineOf(project, graph.find(key) ?? key);
  return scanTable(project, timeline.table, await readableState(timeline, await expectVersionAt(timeline, instant)));
}
