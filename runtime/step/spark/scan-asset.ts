import type { AssetDefinition } from "../../define/asset.js";
import type { Field } from "../../define/data-type.js";
import type { DataFile } from "../../delta/actions.js";
import { filesNotIn } from "../../delta/actions.js";
import type { AddedFile } from "../../delta/added-files.js";
import type { ExternalTable } from "../../delta/external-table.js";
import { inPresentLake } from "../../delta/linked-files.js";
import { Table } from "../../delta/table.js";
import { columnsOf, readableColumnsOf, type TableState } from "../../delta/table-state.js";
import { dialectOf } from "../../engines/dialect.js";
import { FILE_NUMBER } from "../../engines/duckdb/parquet-scan.js";
import { conform } from "../../engines/spark/conform.js";
import { resultTypeOf } from "../../engines/spark/result-type.js";
import { deltaScan, filesScan, type ScanOptions, type SparkScan } from "../../engines/spark/scans.js";
import { columnList, emptyScan } from "../../engines/spark/sql-text.js";
import { MedallionError } from "../../errors.js";
import { convertingScan, needsConversion } from "../../project/added-scan.js";
import { expectDeclaredColumns } from "../../project/foreign-columns.js";
import type { Project } from "../../project/project.js";
import { columnsOfUnbuilt, filesIn, keyFilter } from "../../project/table-scan.js";

interface TableScanOptions extends Pick<ScanOptions, "columns" | "only"> {
  /** Just these files, of those that `only` leaves. */
  readonly files?: readonly DataFile[] | undefined;
  /** All the files that `only` leaves. The scan then ends in `FILE_NUMBER`, a position among them. */
  readonly numberedBy?: readonly DataFile[] | undefined;
}

/** One version of a table. Spark reads it through its log where it can, since a list of files is slow to look up. */
export async function scanTableOnSpark(
  project: Project,
  table: Table | ExternalTable,
  state: TableState,
  { columns, only, files, numberedBy }: TableScanOptions,
): Promise<SparkScan> {
  const { storage } = table instanceof Table ? table.holderOf(state) : table;
  // A branch's log names main's files by addresses such as `s3:` and `az:`, which Hadoop does not know, or where they
  // lay before the lake was moved.
  const isOfBranch = project.branch !== undefined && storage.url.startsWith(project.writeRoot.url);
  const hasMoved = ({ path }: DataFile): boolean => inPresentLake(project.lake, path) !== path;
  const isLinked = isOfBranch && (!storage.isLocal || (await table.files(state)).some(hasMoved));
  const pinned = { url: storage.url, version: state.version, columns: readableColumnsOf(state) };
  if (!files && !isLinked) {
    return { sql: deltaScan(pinned, { columns, only, files: numberedBy?.map(({ path }) => storage.urlOf(path)) }) };
  }
  const listed = files ?? numberedBy ?? (await filesIn(table, state, only));
  if (listed.some((file) => file.deletionVector)) {
    // Spark applies a deletion vector only where it reads through the log.
    const all = await filesIn(table, state, only);
    if (isLinked || filesNotIn(listed, all).length > 0) {
      const message = `Spark cannot apply the deletion vectors of ${storage.location} here: only where it reads their version through the table's own log. Build this asset on DuckDB.`;
      throw new MedallionError("TABLE_UNSUPPORTED", message);
    }
    const urls = [...listed, ...filesNotIn(all, listed)].map(({ path }) => storage.urlOf(path));
    const selected = columnList([...(columns ?? pinned.columns), ...(numberedBy ? [{ name: FILE_NUMBER }] : [])]);
    const scan = deltaScan(pinned, { columns: columns ?? pinned.columns, only, files: urls });
    return { sql: `SELECT ${selected} FROM (${scan}) WHERE ${FILE_NUMBER} < ${listed.length}` };
  }
  const located = listed.map(({ path, partitionValues }) => ({ url: storage.urlOf(path), partitionValues }));
  return filesScan(located, columns ?? columnsOf(state), state.metaData.partitionColumns, numberedBy !== undefined);
}

/** As `scanAsset`, for Spark. */
export async function scanAssetOnSpark(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
  keys?: readonly string[],
  files?: readonly AddedFile[],
): Promise<SparkScan> {
  if (!state) return { sql: emptyScan(columnsOfUnbuilt(asset)) };
  expectDeclaredColumns(asset, state);
  const table = project.tableOf(asset);
  if (needsConversion(files)) {
    const preludes: string[] = [];
    const read = async (
      some: readonly DataFile[],
      columns: readonly Field[],
      partitionColumns: readonly string[],
    ): Promise<string> => {
      const then = { ...state, metaData: { ...state.metaData, partitionColumns } };
      const { sql, prelude } = await scanTableOnSpark(project, table, then, { columns, files: some });
      preludes.push(...(prelude ?? []));
      return sql;
    };
    const sql = await convertingScan(
      dialectOf({ engine: "spark" }),
      state,
      files,
      asset.tableColumns ?? columnsOf(state),
      read,
    );
    return { sql, prelude: preludes };
  }
  const scan = (columns?: readonly Field[]): Promise<SparkScan> =>
    scanTableOnSpark(project, table, state, { columns, only: keyFilter(asset, keys), files });
  if (asset.body.kind !== "external" || !asset.tableColumns) return scan(asset.tableColumns);

  const { sql, prelude } = await scan();
  const given = readableColumnsOf(state).map(({ name, type }) => ({ name, type: resultTypeOf(type) }));
  const options = { subject: `the external table of ${asset.key}`, isSpare: () => true };
  return { sql: conform(`SELECT ${columnList(given)} FROM (${sql})`, given, asset.tableColumns, options).sql, prelude };
}
