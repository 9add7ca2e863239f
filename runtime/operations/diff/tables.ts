import { randomUUID } from "node:crypto";
import type { Field } from "../../define/data-type.js";
import type { DataFile } from "../../delta/actions.js";
import type { ExternalTable } from "../../delta/external-table.js";
import { hasPlainFiles } from "../../delta/protocol.js";
import type { Table } from "../../delta/table.js";
import { columnsOf, type TableState } from "../../delta/table-state.js";
import { Engine } from "../../engines/duckdb/engine.js";
import { emptyScan } from "../../engines/duckdb/parquet-scan.js";
import type { Project } from "../../project/project.js";
import { countRows, scanFiles, scanTable } from "../../project/table-scan.js";
import { type QueryOptions, queryFailure } from "../query.js";
import { type ColumnChange, columnChanges, comparedColumns, declaredKey, givenKey } from "./columns.js";
import { type Comparison, diffRows, type RowDiff, SAME_ROWS } from "./rows.js";

export interface DiffSide {
  /** Null for the main lake. */
  readonly branch: string | null;
  /** Null where there was no table. */
  readonly version: number | null;
  /** How many rows it has. */
  readonly rows: number;
}

/** How an asset's table differs between two versions, or between main and a branch. */
export interface Diff extends RowDiff {
  /** The asset's key, as `silver.orders`. */
  readonly asset: string;
  /** The first side: the earlier version, or main. */
  readonly from: DiffSide;
  /** The second side: the later version, or the branch. */
  readonly to: DiffSide;
  /** Those that were added, removed or given another type. Rows are compared on the columns that both sides have. */
  readonly columns: readonly ColumnChange[];
  /** The columns by which rows were paired. Null if there are none. */
  readonly key: readonly string[] | null;
  /** The volatile columns, which are not compared. */
  readonly ignored: readonly string[];
}

/** One version of one table. */
export interface Side {
  readonly branch: string | null;
  readonly table: Table | ExternalTable;
  readonly state: TableState | undefined;
}

export interface DiffSettings extends Pick<QueryOptions, "signal" | "memoryLimit"> {
  readonly key: readonly string[] | undefined;
  readonly samples: number;
}

/** By URL, the files whose rows are all that they hold. A deletion vector would take some away. */
async function plainFiles({ table, state }: Side): Promise<Map<string, DataFile> | undefined> {
  if (!state || !hasPlainFiles(state.protocol)) return undefined;
  return new Map((await table.files(state)).map((file) => [table.storage.urlOf(file.path), file]));
}

/** A query for a side's rows, less those in files that the other side has too: they cancel out. Undefined if none is left. */
async function scanOwnRows(project: Project, side: Side, other: Side): Promise<string | undefined> {
  const { table, state } = side;
  if (!state) return undefined;
  const [own, others] = await Promise.all([plainFiles(side), plainFiles(other)]);
  if (!own) return (await scanTable(project, table, state)).sql;
  const files = [...own].flatMap(([url, file]) => (others?.has(url) ? [] : file));
  if (files.length === 0) return undefined;
  return (await scanFiles(table, state, files, columnsOf(state))).sql;
}

async function compare(project: Project, comparison: Comparison, settings: DiffSettings): Promise<RowDiff> {
  const { signal, memoryLimit = project.engineOptions.memoryLimit } = settings;
  const spillFolder = `${project.engineOptions.spillFolder}-${randomUUID()}`;
  const engine = new Engine({ ...project.engineOptions, memoryLimit, spillFolder });
  try {
    return await engine.use(async (session) => {
      await session.all("SET preserve_insertion_order = false");
      return diffRows(session, comparison);
    }, signal);
  } catch (error) {
    throw signal?.aborted ? error : queryFailure(error);
  } finally {
    await engine.close();
  }
}

async function describe(project: Project, { branch, table, state }: Side): Promise<DiffSide> {
  return { branch, version: state?.version ?? null, rows: state ? await countRows(project, table, state) : 0 };
}

/** A branch may have a table that this project's code does not declare. */
export async function diffTables(
  project: Project,
  name: string,
  [earlier, later]: readonly [Side, Side],
  settings: DiffSettings,
): Promise<Diff> {
  const asset = (await project.graph()).find(name);
  const [old, fresh] = [earlier, later].map(({ state }): readonly Field[] | undefined => state && columnsOf(state));
  // A side with no table has no rows, in the other's columns.
  const [before, after] = [old ?? fresh ?? [], fresh ?? old ?? []];
  const shared = comparedColumns(before, after, []).map(({ name }) => name);
  const key = settings.key ? givenKey(name, shared, settings.key) : asset && declaredKey(asset, shared);
  const ignored = (asset?.columns ?? [])
    .filter(({ name, volatile }) => volatile && shared.includes(name) && !key?.includes(name))
    .map(({ name }) => name);
  const columns = comparedColumns(before, after, ignored);
  const [from, to] = await Promise.all([describe(project, earlier), describe(project, later)]);

  const rows = async (): Promise<RowDiff> => {
    if (columns.length === 0) return { ...SAME_ROWS, added: to.rows, removed: from.rows };
    const [a, b] = await Promise.all([scanOwnRows(project, earlier, later), scanOwnRows(project, later, earlier)]);
    if (a === undefined && b === undefined) return SAME_ROWS;
    const scans = { before: a ?? emptyScan(before), after: b ?? emptyScan(after) };
    return compare(project, { ...scans, columns, key, samples: settings.samples }, settings);
  };
  const { added, removed, changed, ...details } = await rows();
  const changes = columnChanges(old ?? [], fresh ?? []);
  return {
    asset: name,
    from,
    to,
    added,
    removed,
    changed,
    columns: changes,
    key: key ?? null,
    ignored,
    ...details,
  };
}
