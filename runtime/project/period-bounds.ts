import type { AssetDefinition } from "../define/asset.js";
import { STAGED } from "../define/checks.js";
import type { Field } from "../define/data-type.js";
import { EARLIER, readsEarlier } from "../define/earlier.js";
import { isPeriods } from "../define/partitions.js";
import { type BoundChange, edgeOf, zonelessWarning, zoneOf } from "../define/period-bounds.js";
import { sqlParameters } from "../define/sql-tokens.js";
import { columnsOf } from "../delta/table-state.js";
import { typedLiteral } from "../engines/duckdb/sql-text.js";
import type { Ledger } from "../ledger/ledger.js";
import { withLocalBounds } from "../sql/local-bounds.js";
import { readState } from "./partition-keys.js";
import type { Project } from "./project.js";

/** What an asset's plain period bounds mean, given the types that they meet. */
export interface BoundsReading {
  /** For each SQL text in which a bound meets a date, the text to run. */
  readonly texts: ReadonlyMap<string, string>;
  /** How they meet dates in SQL that decides which rows are stored. */
  readonly changes: readonly BoundChange[];
  readonly warnings: readonly string[];
}

const AS_WRITTEN: BoundsReading = { texts: new Map(), changes: [], warnings: [] };

const AMBIGUOUS =
  "one mention of $partition_start or $partition_end serves both as an instant and as a date, so the date is that of UTC. For the date, write $partition_start_local or $partition_end_local.";

const UTC_PART =
  "it takes the year, month, day or text of $partition_start or $partition_end, which is that of UTC and may lie outside the period. For the period's own, write $partition_start_local or $partition_end_local. For UTC, write CAST($partition_start AS TIMESTAMP).";

const isUtc = (zone: string): boolean =>
  zone === "UTC" || new Intl.DateTimeFormat("en-US", { timeZone: zone }).resolvedOptions().timeZone === "UTC";

async function tablesOf(project: Project, asset: AssetDefinition): Promise<[string, readonly Field[]][]> {
  const tables: [string, readonly Field[]][] = [];
  for (const { alias, asset: input } of asset.inputs) {
    const state = input.tableColumns ? undefined : (await readState(project, input)).state;
    const columns = state ? columnsOf(state) : input.tableColumns;
    if (columns) tables.push([alias, columns]);
  }
  for (const name of readsEarlier(asset) ? ["self", EARLIER] : ["self"]) tables.push([name, asset.tableColumns ?? []]);
  if (asset.checks.some(({ kind }) => kind === "sql")) tables.push([STAGED, asset.tableColumns ?? []]);
  return tables;
}

async function read(project: Project, asset: AssetDefinition, zone: string): Promise<BoundsReading> {
  const { body, checks, engine, params } = asset;
  const filter = body.kind === "from" ? body.connector["~bounds"]?.(asset, project.root) : undefined;
  const [texts, warnings] = [new Map<string, string>(), new Set<string>()];
  const changes = [...(filter?.changes ?? [])];
  if (isUtc(zone)) return { ...AS_WRITTEN, changes };
  if (filter?.meetsZoneless) warnings.add(zonelessWarning(zone, ":"));

  const parts = [
    ...(body.kind === "sql" ? [{ text: body.text, isCondition: false, decidesRows: true }] : []),
    ...checks.flatMap((check) =>
      "sql" in check
        ? { text: check.sql, isCondition: check.kind === "expect", decidesRows: check.otherwise === "quarantine" }
        : [],
    ),
  ].filter(({ text }) => sqlParameters(text, engine).some(edgeOf));
  const tables = parts.length > 0 ? await tablesOf(project, asset) : [];
  const nullFor = (name: string): string =>
    typedLiteral(null, params[name]?.type ?? { kind: name.endsWith("_local") ? "timestampNtz" : "string" });
  for (const { text, isCondition, decidesRows } of parts) {
    const sql = { text, engine, zone, tables, columns: asset.tableColumns ?? [], isCondition, nullFor };
    const local = await project.engine.use((session) => withLocalBounds(session, sql));
    if (local.changes.length > 0) texts.set(text, local.text);
    if (decidesRows) changes.push(...local.changes);
    if (local.meetsZoneless) warnings.add(zonelessWarning(zone, "$"));
    if (local.takesUtcPart) warnings.add(UTC_PART);
    if (local.isAmbiguous) warnings.add(AMBIGUOUS);
  }
  return { texts, changes, warnings: [...warnings] };
}

const readings = new WeakMap<AssetDefinition, { zone: string; reading: Promise<BoundsReading> }>();

/** Every step asks, so the answer is kept where it follows from declarations alone. */
export async function readBounds(project: Project, asset: AssetDefinition): Promise<BoundsReading> {
  const zone = zoneOf(asset, project.timezone);
  if (zone === undefined) return AS_WRITTEN;
  const kept = readings.get(asset);
  if (kept?.zone === zone) return kept.reading;
  const reading = read(project, asset, zone);
  if (asset.body.kind !== "from" && asset.inputs.every((input) => input.asset.tableColumns))
    readings.set(asset, { zone, reading });
  reading.catch(() => readings.delete(asset));
  return reading;
}

/** How the bounds meet dates, if any partition was built before that made them local. */
export async function boundChangesFor(
  project: Project,
  asset: AssetDefinition,
  ledger: Ledger | undefined,
): Promise<readonly BoundChange[] | undefined> {
  if (!ledger || !isPeriods(asset.partitions)) return undefined;
  for (const { entry } of ledger.partitions.values()) {
    if (entry && !entry.localBounds) return (await readBounds(project, asset)).changes;
  }
  return undefined;
}
