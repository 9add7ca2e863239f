import type { AssetDefinition } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import { QUARANTINE_COLUMNS } from "../define/table-columns.js";
import { withWideNumbers } from "../define/widening.js";
import type { DataFile } from "../delta/actions.js";
import type { AddedFile } from "../delta/added-files.js";
import type { ExternalTable } from "../delta/external-table.js";
import { quarantineFiles } from "../delta/quarantine-table.js";
import { unreadableColumns } from "../delta/schema.js";
import { partitionValueOf, storedColumnsOf } from "../delta/stored-columns.js";
import { Table } from "../delta/table.js";
import { columnsOf, partitionKeyOf, readableColumnsOf, type TableState } from "../delta/table-state.js";
import { dialectOf } from "../engines/dialect.js";
import { conform } from "../engines/duckdb/conform.js";
import { sqlMessage } from "../engines/duckdb/engine.js";
import { emptyScan, type LocalFile, parquetScan } from "../engines/duckdb/parquet-scan.js";
import { identifier, literal, sqlType } from "../engines/duckdb/sql-text.js";
import { MedallionError } from "../errors.js";
import { convertingScan, needsConversion } from "./added-scan.js";
import { expectDeclaredColumns, unreadableMessage } from "./foreign-columns.js";
import type { Project } from "./project.js";

/** A query for some of a table's rows at one version, and the local files that it reads. */
export interface Scan {
  readonly sql: string;
  readonly paths: readonly string[];
  /** A scan of only as many files as hold the first rows. In a store, the rest are then never fetched. */
  readonly first?: ((rows: number) => Scan) | undefined;
}

/** Some partitions of a table, by the column that holds their keys. */
export interface KeyFilter {
  readonly column: string;
  readonly keys: readonly string[];
}

type AnyTable = Table | ExternalTable;

export function keyFilter({ partitions }: AssetDefinition, keys: readonly string[] | undefined): KeyFilter | undefined {
  return partitions && keys && { column: partitions.column, keys };
}

/** Whether another writer has stored the rows again, in files that are no longer divided by this key. */
export function hasLostDivision({ scheme, metaData }: TableState, { column }: KeyFilter): boolean {
  return scheme?.column === column && !metaData.partitionColumns.includes(column);
}

export async function filesIn(table: AnyTable, state: TableState, only: KeyFilter | undefined): Promise<DataFile[]> {
  if (!only) return table.files(state);
  if (hasLostDivision(state, only)) {
    const message = `Another writer has stored the rows of ${table.storage.location} without its partitioning, so no file belongs to one ${only.column}. Have it write them again, partitioned by ${only.column}.`;
    throw new MedallionError("SCHEMA_CHANGED", message);
  }
  const stored = storedColumnsOf(state);
  const isUnmapped = stored.get(only.column.toLowerCase())?.name === only.column;
  if (table instanceof Table && state.scheme?.column === only.column && isUnmapped)
    return table.files(state, only.keys);
  // Another writer made the table, so its ledger does not say how it is divided.
  const keys = new Set(only.keys);
  const files = await table.files(state);
  return files.filter((file) => keys.has(partitionValueOf(file.partitionValues, only.column, stored) ?? ""));
}

const VECTORS_AT_ONCE = 16;

/** Files for `parquetScan`, each with the rows that its deletion vector takes out. */
export async function localFiles({ storage, log }: AnyTable, files: readonly DataFile[]): Promise<LocalFile[]> {
  const paths = await storage.localPaths(files);
  const deleted = new Map<DataFile, Float64Array>();
  const queue = files.values();
  const work = async (): Promise<void> => {
    for (const file of queue) if (file.deletionVector) deleted.set(file, await log.deletedRows(file.deletionVector));
  };
  await Promise.all(Array.from({ length: VECTORS_AT_ONCE }, work));
  return files.map((file, index) => ({
    path: paths[index] as string,
    partitionValues: file.partitionValues,
    rows: file.rows,
    deletedRows: deleted.get(file),
  }));
}

function scanOf(files: readonly LocalFile[], query: (files: readonly LocalFile[]) => string): Scan {
  const first = (rows: number): Scan => {
    let count = 0;
    for (let found = 0; found < rows && count < files.length; count++) found += files[count]?.rows ?? 0;
    return scanOf(files.slice(0, count), query);
  };
  return { sql: query(files), paths: files.map((file) => file.path), first };
}

/** The columns that a scan gives when none are declared. */
export function undeclaredColumnsOf(table: AnyTable, state: TableState): readonly Field[] {
  return table instanceof Table ? readableColumnsOf(state) : withWideNumbers(readableColumnsOf(state));
}

/** A query for these files of a table. Without `columns` it has all, and one that we cannot read fails only if it is used. */
function tableQuery(
  table: AnyTable,
  state: TableState,
  files: readonly LocalFile[],
  columns: readonly Field[] | undefined,
): string {
  const { partitionColumns, schemaString } = state.metaData;
  const stored = storedColumnsOf(state);
  const isMapped = [...stored.values()].some(({ type }) => type);
  if (columns && !isMapped) return parquetScan(files, columns, partitionColumns, { stored });
  const present = undeclaredColumnsOf(table, state);
  const scan = parquetScan(files, present, partitionColumns, { stored });
  const selected = (columns ?? present).map(({ name, type }) => {
    const value = stored.has(name.toLowerCase()) ? identifier(name) : "NULL";
    return `CAST(${value} AS ${sqlType(type)}) AS ${identifier(name)}`;
  });
  // A mapped column is read under its stored type.
  const all = isMapped ? `SELECT ${selected.join(", ")} FROM (${scan})` : scan;
  if (columns) return all;
  const refused = unreadableColumns(schemaString).map(
    (column) => `CAST(error(${literal(unreadableMessage(column))}) AS VARCHAR) AS ${identifier(column.name)}`,
  );
  return refused.length > 0 ? `SELECT *, ${refused.join(", ")} FROM (${all})` : all;
}

export async function scanFiles(
  table: AnyTable,
  state: TableState,
  files: readonly DataFile[],
  columns: readonly Field[] | undefined,
): Promise<Scan> {
  return scanOf(await localFiles(table, files), (some) => tableQuery(table, state, some, columns));
}

export async function scanTable(
  _project: Project,
  table: AnyTable,
  state: TableState,
  columns?: readonly Field[],
  only?: KeyFilter,
): Promise<Scan> {
  if (!only || !hasLostDivision(state, only))
    return scanFiles(table, state, await filesIn(table, state, only), columns);
  const { sql, paths } = await scanFiles(table, state, await table.files(state), columns);
  const keys = `CAST([${only.keys.map(literal).join(", ")}] AS VARCHAR[])`;
  return {
    sql: `SELECT * FROM (${sql}) WHERE list_contains(${keys}, CAST(${identifier(only.column)} AS VARCHAR))`,
    paths,
  };
}

/** An asset that has no table yet reads as empty, unless something else was to have written it. */
export function columnsOfUnbuilt({ key, tableColumns, body }: AssetDefinition): readonly Field[] {
  if (tableColumns && body.kind !== "external") return tableColumns;
  throw new MedallionError(
    "TABLE_NOT_FOUND",
    body.kind === "external"
      ? `The external table of ${key} could not be read. "medallion status" says why.`
      : `${key} has no table yet, and its columns are unknown. "medallion check" says why.`,
  );
}

/** An asset's rows under its declared columns: those of the given partitions, or all; or just those of some plain files. */
export async function scanAsset(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
  keys?: readonly string[],
  files?: readonly AddedFile[],
): Promise<Scan> {
  const { tableColumns, body } = asset;
  if (!state) return { sql: emptyScan(columnsOfUnbuilt(asset)), paths: [] };
  expectDeclaredColumns(asset, state);
  const table = project.tableOf(asset);
  if (needsConversion(files)) {
    const read = async (
      some: readonly DataFile[],
      columns: readonly Field[],
      layout: readonly string[],
    ): Promise<string> => parquetScan(await localFiles(table, some), columns, layout);
    const sql = await convertingScan(
      dialectOf({ engine: "duckdb" }),
      state,
      files,
      tableColumns ?? columnsOf(state),
      read,
    );
    return { sql, paths: await table.storage.localPaths(files) };
  }
  const scan = (columns?: readonly Field[]): Promise<Scan> =>
    files ? scanFiles(table, state, files, columns) : scanTable(project, table, state, columns, keyFilter(asset, keys));
  if (body.kind !== "external" || !tableColumns) return scan(tableColumns);
  const stored = await scan();
  const given = await project.engine.use((session) => session.describe(stored.sql));
  const subject = `the external table of ${asset.key}`;
  const declared = ({ sql, paths, first }: Scan): Scan => ({
    sql: conform(sql, given, tableColumns, { subject, isSpare: () => true }).sql,
    paths,
    first: first && ((rows) => declared(first(rows))),
  });
  return declared(stored);
}

export function quarantineColumns({ tableColumns = [] }: AssetDefinition): Field[] {
  return [...tableColumns.map((column) => ({ ...column, nullable: true })), ...QUARANTINE_COLUMNS];
}

/** The quarantined rows that belong with `owner`, a state of the asset's table. */
export async function scanQuarantine(
  project: Project,
  asset: AssetDefinition,
  owner: TableState | undefined,
  key?: string,
): Promise<Scan> {
  const table = project.quarantineOf(asset, owner);
  const state = await table.refresh();
  const all = await quarantineFiles(table, state, owner);
  const files = key === undefined ? all : all.filter((file) => partitionKeyOf(owner?.scheme, file) === key);
  const columns = key === undefined && owner?.quarantine ? owner.quarantine.columns : quarantineColumns(asset);
  const layout = owner?.scheme ? [owner.scheme.column] : [];
  return scanOf(await localFiles(table, files), (some) => parquetScan(some, columns, layout));
}

export async function countRows(
  project: Project,
  table: AnyTable,
  state: TableState,
  only?: KeyFilter,
): Promise<number> {
  const files = await filesIn(table, state, only);
  if (files.every((file) => file.rows !== null)) return files.reduce((sum, file) => sum + (file.rows ?? 0), 0);
  const { sql } = await scanTable(project, table, state, undefined, only);
  return Number((await project.engine.use((session) => session.one(`SELECT count(*) AS n FROM (${sql})`))).n);
}

/** From the ledger where it can be, since listing files costs far more. */
export async function tableRows(project: Project, table: AnyTable, state: TableState | undefined): Promise<number> {
  if (!state) return 0;
  const records = [...state.partitions.values()];
  if (records.some((record) => record.foreignVersion !== undefined)) return countRows(project, table, state);
  return records.reduce((sum, { entry }) => sum + (entry?.rows ?? 0), 0);
}

/** An asset's number of rows. An external table whose files cannot be read has none, and says why. */
export async function rowsOrProblem(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
): Promise<{ rows: number; problem?: string }> {
  try {
    return { rows: await tableRows(project, project.tableOf(asset), state) };
  } catch (error) {
    if (asset.body.kind !== "external") throw error;
    return { rows: 0, problem: `its files cannot be read: ${sqlMessage(error)}` };
  }
}
