import type { Field } from "../../define/data-type.js";
import type { PartitionValues } from "../../delta/actions.js";
import { NULL_FOLDER, partitionFolder } from "../../delta/file-names.js";
import { identifier, literal, pathList, sqlType } from "./sql-text.js";

/** A Parquet file on this machine. Its partition columns are not in it. */
export interface LocalFile {
  readonly path: string;
  readonly partitionValues: PartitionValues;
  readonly rows?: number | null;
}

/** A column that a scan can add: the position, in the list given, of the file that each row is from. */
export const FILE_NUMBER = "__file";

export function emptyScan(columns: readonly Field[]): string {
  return `SELECT ${columns.map(({ name, type }) => `CAST(NULL AS ${sqlType(type)}) AS ${identifier(name)}`).join(", ")} WHERE false`;
}

/** Delta spells null as nothing, too. */
const partitionValue = (file: LocalFile, column: string): string | null =>
  (Object.hasOwn(file.partitionValues, column) && file.partitionValues[column]) || null;

function partitionExpression(files: readonly LocalFile[], column: string): string {
  const values = files.map((file) => partitionValue(file, column));
  if (new Set(values).size === 1) return literal(values[0] ?? null);
  // DuckDB skips a file unopened only for a filter on its name, so take the value from there if the log agrees.
  const pattern = `^.*[/\\\\]${column}=([^/\\\\]*)`;
  const lastFolder = /^\w+$/.test(column) ? new RegExp(pattern) : undefined;
  const inNames = files.every(
    (file, index) => `${column}=${lastFolder?.exec(file.path)?.[1]}` === partitionFolder(column, values[index] ?? null),
  );
  if (lastFolder && inNames)
    return `url_decode(nullif(regexp_extract(filename, ${literal(pattern)}, 1), '${NULL_FOLDER}'))`;
  return `[${values.map(literal).join(", ")}][CAST(file_index AS BIGINT) + 1]`;
}

/** A query for the rows of these files. A column that a file lacks is null in it. */
export function parquetScan(
  files: readonly LocalFile[],
  columns: readonly Field[],
  partitionColumns: readonly string[] = [],
  { fileNumbers = false }: { readonly fileNumbers?: boolean } = {},
): string {
  if (files.length === 0) {
    return emptyScan([
      ...columns,
      ...(fileNumbers ? [{ name: FILE_NUMBER, type: { kind: "int" }, nullable: false } as const] : []),
    ]);
  }
  // Columns are read under names of ours, so that none can hide `filename` or `file_index`.
  const stored: string[] = [];
  const selected = columns.map(({ name, type }, index) => {
    if (partitionColumns.includes(name))
      return `CAST(${partitionExpression(files, name)} AS ${sqlType(type)}) AS ${identifier(name)}`;
    stored.push(`${literal(name)}: {name: 'c${index}', type: ${literal(sqlType(type))}, default_value: NULL}`);
    return `c${index} AS ${identifier(name)}`;
  });
  if (fileNumbers) selected.push(`CAST(file_index AS INTEGER) AS ${FILE_NUMBER}`);
  if (stored.length === 0) stored.push("'__none': {name: 'none', type: 'INTEGER', default_value: NULL}");
  const options = `schema = MAP {${stored.join(", ")}}, hive_partitioning = false, filename = true`;
  return `SELECT ${selected.join(", ")} FROM read_parquet(${pathList(files.map((file) => file.path))}, ${options})`;
}
