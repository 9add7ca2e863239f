/* The files from which other engines read a table's change data feed. */

import { stat } from "node:fs/promises";
import { isDeepStrictEqual } from "node:util";
import type { Write } from "../define/asset.js";
import type { DataType, Field } from "../define/data-type.js";
import type { Change, DataFile, MetaData } from "../delta/actions.js";
import { newFileName } from "../delta/file-names.js";
import type { CommitNote } from "../delta/ledger-format.js";
import type { Table } from "../delta/table.js";
import { changesColumns, columnsOf, type TableState } from "../delta/table-state.js";
import type { Session } from "../engines/duckdb/engine.js";
import { emptyScan, type LocalFile, parquetScan } from "../engines/duckdb/parquet-scan.js";
import { PARQUET_OPTIONS, writeParquet } from "../engines/duckdb/parquet-write.js";
import { columnList, identifier, literal, sqlType } from "../engines/duckdb/sql-text.js";
import type { Project } from "./project.js";
import { localFiles } from "./table-scan.js";

const FOLDER = "_change_data";
const CHANGE_TYPE: Field = { name: "_change_type", type: { kind: "string" }, nullable: true };

/** The columns that tell which row an update is of. */
function identityOf(write: Write | undefined, metaData: MetaData, scheme: TableState["scheme"]): string[] {
  if (!write || !("keys" in write)) return [];
  const names = [
    ...write.keys,
    ...(write.mode === "history" ? ["valid_from"] : []),
    ...(scheme ? [scheme.column] : []),
  ];
  // A restore may go back to columns from before the key was declared.
  return names.every((name) => columnsOf({ metaData }).some((column) => column.name === name)) ? names : [];
}

/** Old rows as a reader of the feed knows them under the new schema: by the names of their columns. */
function underColumns(query: string, stored: readonly Field[], columns: readonly Field[]): string {
  const selected = columns.map(({ name, type }) => {
    const source = stored.find((column) => column.name.toLowerCase() === name.toLowerCase());
    const from = source?.type;
    // DuckDB refuses some casts between structs outright, even in TRY_CAST.
    const isCastable =
      from &&
      !(
        sqlType(from) !== sqlType(type) &&
        [from, type].every(({ kind }) => kind === "struct") &&
        !sharesField(from, type)
      );
    return `TRY_CAST(${source && isCastable ? identifier(source.name) : "NULL"} AS ${sqlType(type)}) AS ${identifier(name)}`;
  });
  return `SELECT ${selected.join(", ")} FROM (${query})`;
}

function sharesField(from: DataType, to: DataType): boolean {
  const names = (type: DataType): string[] => (type.kind === "struct" ? type.fields.map(({ name }) => name) : []);
  return names(from).some((name) => names(to).includes(name));
}

/** Rows that were only copied from one file to another cancel out. One that left and one that came under a key are an update. */
function changesQuery(before: string, after: string, identity: readonly string[]): string {
  const type = CHANGE_TYPE.name;
  const changes = `SELECT *, 'delete' AS ${type} FROM ((${before}) EXCEPT ALL (${after}))
    UNION ALL SELECT *, 'insert' FROM ((${after}) EXCEPT ALL (${before}))`;
  if (identity.length === 0) return changes;
  const isUpdate = `count(*) OVER same_key = 2 AND count(*) FILTER (${type} = 'delete') OVER same_key = 1`;
  const updated = `CASE ${type} WHEN 'delete' THEN 'update_preimage' ELSE 'update_postimage' END`;
  return `SELECT * REPLACE (CASE WHEN ${isUpdate} THEN ${updated} ELSE ${type} END AS ${type})
    FROM (${changes}) WINDOW same_key AS (PARTITION BY ${columnList(identity)})`;
}

/** A commit with no change data at all would be read as deleting and inserting every row that it copied. */
async function writeNoChanges(
  session: Session,
  path: string,
  columns: readonly Field[],
  { partitionColumns }: MetaData,
  { add }: Change,
): Promise<LocalFile & { size: number }> {
  const stored = columns.filter(({ name }) => !partitionColumns.includes(name));
  await session.all(`COPY (${emptyScan(stored)}) TO ${literal(path)} (${PARQUET_OPTIONS})`);
  const partitionValues = Object.fromEntries(
    partitionColumns.map((name) => [name, add[0]?.partitionValues[name] ?? null]),
  );
  return { path, size: (await stat(path)).size, partitionValues };
}

/** Writes the rows that a commit changes. A plain overwrite needs none: its files are read as deleted and inserted, as Spark's own are. */
export async function writeChangeData(
  project: Project,
  table: Table,
  state: TableState,
  change: Change,
  write: Write | undefined,
): Promise<DataFile[]> {
  const metaData = change.metaData ?? state.metaData;
  const layout = metaData.partitionColumns;
  const note = change.note as CommitNote;
  const identity = identityOf(write, metaData, note.scheme);
  const isReshaped =
    changesColumns(state.metaData, metaData) || !isDeepStrictEqual(layout, state.metaData.partitionColumns);
  const copiesRows = identity.length > 0 || note.migration !== undefined || change.operation !== "WRITE";
  if (!isReshaped && (!copiesRows || change.add.length === 0)) return [];

  const columns = columnsOf({ metaData });
  const removed = parquetScan(
    await localFiles(table, change.remove),
    columnsOf(state),
    state.metaData.partitionColumns,
  );
  const added = parquetScan(await localFiles(table, change.add), columns, layout);
  const query = changesQuery(underColumns(removed, columnsOf(state), columns), added, identity);
  const scratch = project.staging.child();
  try {
    const staged = await project.engine.use(async (session) => {
      const options = { columns: [...columns, CHANGE_TYPE], layout };
      const files = await writeParquet(session, query, scratch.path(), options);
      return files.length > 0
        ? files
        : [await writeNoChanges(session, scratch.path(".parquet"), options.columns, metaData, change)];
    });
    const placed = staged.map(async ({ path, size, partitionValues }) => {
      const { name, uri } = newFileName(layout, partitionValues);
      await table.storage.adopt(path, `${FOLDER}/${name}`);
      return { path: `${FOLDER}/${uri}`, size, partitionValues, rows: null };
    });
    return await Promise.all(placed);
  } finally {
    await scratch.remove();
  }
}
