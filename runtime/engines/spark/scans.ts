import type { Field } from "../../define/data-type.js";
import type { PartitionValues } from "../../delta/actions.js";
import { FILE_NUMBER } from "../duckdb/parquet-scan.js";
import { hadoopLocation, pathIn } from "./locations.js";
import { emptyScan, identifier, literal, sqlType, typedLiteral, viewName } from "./sql-text.js";

/** One version of a Delta table, with the columns that it has there. */
interface PinnedTable {
  readonly url: string;
  readonly version: number;
  readonly columns: readonly Field[];
}

export interface ScanOptions {
  /** By default the table's own, under Spark's types for them. One that the table lacks is null. */
  readonly columns?: readonly Field[] | undefined;
  readonly only?: { readonly column: string; readonly keys: readonly string[] } | undefined;
  /** The URLs of all the files that are read. With them, the scan ends in `FILE_NUMBER`. */
  readonly files?: readonly string[] | undefined;
}

export interface SparkScan {
  readonly sql: string;
  /** A statement that has to run first. */
  readonly prelude?: readonly string[] | undefined;
}

/**
 * Joins each row to its file's entry in `listed`, whose values it gains as `__0`, `__1` and so on. A row of no listed
 * file could be dropped from a rewrite unseen, so that is an error.
 */
function withFileValues(
  source: string,
  fileUrl: string,
  listed: readonly (readonly [url: string, values: string[]])[],
): string {
  // As `pathIn` gives it. `url_decode` would take a plus for a space.
  const path = `url_decode(replace(regexp_replace(${fileUrl}, '^[a-z0-9]+:(//[^/]*)?', ''), '+', '%2B'))`;
  const rows = listed.map(([url, values]) => `(${literal(pathIn(url))}, ${values})`);
  const names = (listed[0]?.[1] ?? []).map((_, index) => `__${index}`);
  const unlisted = "raise_error(concat('the pinned version does not list the file ', __path))";
  const values = names.map((name) => `CASE WHEN __listed IS NULL THEN ${unlisted} ELSE __files.${name} END AS ${name}`);
  return `SELECT __rows.*, ${values} FROM (SELECT *, ${path} AS __path FROM ${source}) AS __rows
    LEFT JOIN VALUES ${rows} AS __files(__listed, ${names}) ON __path = __listed`;
}

export function deltaScan(table: PinnedTable, { columns, only, files }: ScanOptions = {}): string {
  const stored = new Set(table.columns.map(({ name }) => name.toLowerCase()));
  const selected = columns?.map(({ name, type }) => {
    const value = stored.has(name.toLowerCase()) ? identifier(name) : "NULL";
    return `CAST(${value} AS ${sqlType(type)}) AS ${identifier(name)}`;
  }) ?? ["*"];
  const keys = only?.keys.map(literal).join(", ");
  const filter = only ? ` WHERE ${keys ? `${identifier(only.column)} IN (${keys})` : "false"}` : "";
  const source = `delta.${identifier(hadoopLocation(table.url))} VERSION AS OF ${table.version}${filter}`;
  if (!files) return `SELECT ${selected.join(", ")} FROM ${source}`;

  const numbered = withFileValues(
    source,
    "_metadata.file_path",
    files.map((url, position) => [url, [`${position}`]]),
  );
  return `SELECT ${selected.join(", ")}, __0 AS ${FILE_NUMBER} FROM (${numbered})`;
}

/**
 * The rows of some of a table's files, which a later version may have compacted away. They are in one store. With
 * `numbered`, the scan ends in `FILE_NUMBER`.
 */
export function filesScan(
  files: readonly { readonly url: string; readonly partitionValues: PartitionValues }[],
  columns: readonly Field[],
  partitionColumns: readonly string[],
  numbered = false,
): SparkScan {
  if (!files[0]) return { sql: emptyScan(columns) };
  // A view takes one path, but that may be a pattern. Hadoop takes off one escape as it opens the braces.
  const escaped = (path: string): string => path.replace(/[\\*?[\]{},]/g, String.raw`\\\$&`);
  const paths = files.map(({ url }) => escaped(pathIn(url).slice(1)));
  const pattern = `${hadoopLocation(new URL("/", files[0].url).href)}/{${paths}}`;
  const keys = columns.filter(({ name }) => partitionColumns.includes(name));
  const schema = columns.flatMap((column) =>
    keys.includes(column) ? [] : `${identifier(column.name)} ${sqlType(column.type)}`,
  );
  const view = viewName();
  const prelude = `CREATE TEMPORARY VIEW ${view} (${schema}) USING parquet OPTIONS (path ${literal(pattern)})`;
  const listed = files.map(({ url, partitionValues }, position) => {
    const values = keys.map(({ name, type }) => typedLiteral(partitionValues[name] || null, type));
    return [url, [...values, `${position}`]] as [string, string[]];
  });
  const selected = columns.map(
    (column) => `${keys.includes(column) ? `__${keys.indexOf(column)} AS ` : ""}${identifier(column.name)}`,
  );
  if (numbered) selected.push(`__${keys.length} AS ${FILE_NUMBER}`);
  const source = keys.length > 0 || numbered ? `(${withFileValues(view, "input_file_name()", listed)})` : view;
  return { sql: `SELECT ${selected} FROM ${source}`, prelude: [prelude] };
}
