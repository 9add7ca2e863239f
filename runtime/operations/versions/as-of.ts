import { type AssetDefinition, quarantineKey } from "../../define/asset.js";
import type { Graph } from "../../define/graph.js";
import type { CommitNote } from "../../delta/ledger-format.js";
import { quarantineAt } from "../../delta/past-quarantine.js";
import { skipTo, type TableState } from "../../delta/table-state.js";
import { commitClock, expectVersion, readableState, type Timeline, versionAt } from "../../delta/versions.js";
import { parquetScan } from "../../engines/duckdb/parquet-scan.js";
import { MedallionError } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { localFiles, type Scan, scanTable } from "../../project/table-scan.js";
import { mainTimeline, quarantineOf, timelineOf } from "../../project/timeline.js";

const iso = (instant: number): string => new Date(instant).toISOString();

/** Until a branch had a table of its own, and after it gave one up, it read main's. */
async function wasOwn({ table }: Timeline, version: number | undefined): Promise<boolean> {
  const [commit] = version === undefined ? [] : await table.log.read(version, 1);
  return commit !== undefined && !(commit.parse().info.medallion as CommitNote | undefined)?.branch?.released;
}

/** The version that a reader saw at an instant. A table that came later is refused, since an empty result would mislead. */
async function seenAt(project: Project, timeline: Timeline, instant: number): Promise<[Timeline, number]> {
  const { key, root, table } = timeline;
  const version = await versionAt(timeline, instant);
  const onMain =
    root === project.lake || (await wasOwn(timeline, version)) ? undefined : await mainTimeline(project, key);
  if (onMain) return seenAt(project, onMain, instant);
  if (version !== undefined) return [timeline, version];
  const [first] = await table.log.read(0, 1);
  const since = first ? ` Its first version is from ${iso(await commitClock(table.log)(first.parse()))}.` : "";
  throw new MedallionError("TABLE_NOT_FOUND", `${key} did not exist yet at ${iso(instant)}.${since}`);
}

async function scanQuarantineAsOf(project: Project, asset: AssetDefinition, instant: number): Promise<Scan> {
  const [owner, version] = await seenAt(project, await timelineOf(project, asset), instant);
  if (version < owner.latest.version) await expectVersion(owner, version);
  const then = skipTo(undefined, await owner.table.log.head(version));
  const place = quarantineOf(project, asset, owner);
  const { files, columns, partitionColumns } = await quarantineAt(place, owner.latest, then);
  const local = await localFiles(place.table, files);
  return { sql: parquetScan(local, columns, partitionColumns), paths: local.map(({ path }) => path) };
}

/** A table of the lake as it was at an instant. Undefined if there was none. */
export async function stateAsOf(project: Project, key: string, instant: number): Promise<TableState | undefined> {
  const table = project.table(key);
  const latest = await table.refresh();
  const timeline = latest && { key, root: project.writeRoot, table, latest };
  const version = timeline && (await versionAt(timeline, instant));
  return timeline && version !== undefined ? readableState(timeline, version) : undefined;
}

/** A table's rows at an instant, under the columns that it then had. */
export async function scanAsOf(project: Project, graph: Graph, key: string, instant: number): Promise<Scan> {
  const owner = graph.assets.find((each) => quarantineKey(each) === key && each.body.kind !== "external");
  if (owner) return scanQuarantineAsOf(project, owner, instant);
  const [timeline, version] = await seenAt(project, await timelineOf(project, graph.find(key) ?? key), instant);
  return scanTable(project, timeline.table, await readableState(timeline, version));
}
