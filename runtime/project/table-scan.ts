import type { AssetDefinition } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import { QUARANTINE_COLUMNS } from "../define/table-columns.js";
import type { DataFile } from "../delta/actions.js";
import type { AddedFile } from "../delta/added-files.js";
import type { ExternalTable } from "../delta/external-table.js";
import { hasPlainFiles } from "../delta/protocol.js";
import { quarantineFiles } from "../delta/quarantine-table.js";
import { Table } from "../delta/table.js";
import { columnsOf, partitionKeyOf, type TableState } from "../delta/table-state.js";
import { dialectOf } from "../engines/dialect.js";
import { conform } from "../engines/duckdb/conform.js";
import { emptyScan, type LocalFile, parquetScan } from "../engines/duckdb/parquet-scan.js";
import { identifier, literal } from "../engines/duckdb/sql-text.js";
import { MedallionError } from "../errors.js";
import { convertingScan, needsConversion } from "./added-scan.js";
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

export async function filesIn(table: AnyTable, state: TableState, only: KeyFilter | undefined): Promise<DataFile[]> {
  if (!only) return table.files(state);
  if (table instanceof Table && state.scheme?.column === only.column) return table.files(state, only.keys);
  // Another writer made the table, so its ledger does not say how it is divided.
  const keys = new Set(only.keys);
  return (await table.files(state)).filter((file) => keys.has(file.partitionValues[only.column] ?? ""));
}

export async function localFiles({ storage }: AnyTable, files: readonly DataFile[]): Promise<LocalFile[]> {
  const paths = await storage.localPaths(files);
  return files.map(({ partitionValues, rows }, index) => ({ path: paths[index] as string, partitionValues, rows }));
}

function scanOf(files: readonly LocalFile[], columns: readonly Field[], partitionColumns: readonly string[]): Scan {
  const first = (rows: number): Scan => {
    let count = 0;
    for (let found = 0; found < rows && count < files.length; count++) found += files[count]?.rows ?? 0;
    return scanOf(files.slice(0, count), columns, partitionColumns);
  };
  return { sql: parquetScan(files, columns, partitionColumns), paths: files.map((file) => file.path), first };
}

const kernelCopies = new WeakMap<TableState, Promise<string>>();

/** The rows of a table that DuckDB cannot read as plain files, copied out by the kernel once for each version. */
function kernelCopy(project: Project, table: AnyTable, state: TableState): Promise<string> {
  let copy = kernelCopies.get(state);
  if (!copy) {
    const path = project.temporary.path(".parquet");
    const { log } = table instanceof Table ? table.holderOf(state) : table;
    copy = log.scan(state.version, path).then(() => path);
    kernelCopies.set(state, copy);
    copy.catch(() => kernelCopies.delete(state));
  }
  return copy;
}

export async function scanTable(
  project: Project,
  table: AnyTable,
  state: TableState,
  columns = columnsOf(state),
  only?: KeyFilter,
): Promise<Scan> {
  if (hasPlainFiles(state.protocol)) {
    return scanOf(await localFiles(table, await filesIn(table, state, only)), columns, state.metaData.partitionColumns);
  }
  const { sql, paths } = scanOf([{ path: await kernelCopy(project, table, state), partitionValues: {} }], columns, []);
  const filter = only && `list_contains([${only.keys.map(literal).join(", ")}], ${identifier(only.column)})`;
  return { sql: filter ? `SELECT * FROM (${sql}) WHERE ${filter}` : sql, paths };
}

/** An asset that has no table yet reads as empty, unless something else was to have written it. */
export function columnsOfUnbuilt({ key, tableColumns, body }: AssetDefinition): readonly Field[] {
  if (tableColumns && body.kind !== "external") return tableColumns;
  throw new MedallionError(
    "TABLE_NOT_FOUND",
    `The external table of ${key} could not be read. "medallion status" says why.`,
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
  const scan = async (columns = columnsOf(state)): Promise<Scan> =>
    files
      ? scanOf(await localFiles(table, files), columns, state.metaData.partitionColumns)
      : scanTable(project, table, state, columns, keyFilter(asset, keys));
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
  return scanOf(await localFiles(table, files), columns, owner?.scheme ? [owner.scheme.column] : []);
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
