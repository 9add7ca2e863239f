import type { Field } from "../../define/data-type.js";
import type { PartitionValues } from "../../delta/actions.js";
import { NULL_FOLDER, partitionFolder } from "../../delta/file-names.js";
import { partitionValueOf, type StoredColumns } from "../../delta/stored-columns.js";
import { rowPlace, withoutDeletedRows } from "./deleted-rows.js";
import { columnList, identifier, literal, pathList, sqlType } from "./sql-text.js";
import { fromNarrower, fromPartitionText, fromStored } from "./stored-values.js";

/** A Parquet file on this machine. Its partition columns are not in it. */
export interface LocalFile {
  readonly path: string;
  readonly partitionValues: PartitionValues;
  readonly rows?: number | null;
  /** The positions, in ascending order, of the rows that its deletion vector takes out. */
  readonly deletedRows?: Float64Array | undefined;
}

interface ScanOptions {
  readonly fileNumbers?: boolean;
  /** Needed where the table may be another writer's, with column mapping or a float. */
  readonly stored?: StoredColumns | undefined;
}

/** A column that a scan can add: the position, in the list given, of the file that each row is from. */
export const FILE_NUMBER = "__file";

export function emptyScan(columns: readonly Field[]): string {
  return `SELECT ${columns.map(({ name, type }) => `CAST(NULL AS ${sqlType(type)}) AS ${identifier(name)}`).join(", ")} WHERE false`;
}

/** A query for one file, with whatever columns it has. */
export const plainScan = (path: string): string =>
  `SELECT * FROM read_parquet(${pathList([path])}, hive_partitioning = false)`;

/** Counts from 1. `file_index` will not do where a filter can skip files, since it counts only those that are left. */
const positionByName = (files: readonly LocalFile[]): string =>
  `list_position([${files.map(({ path }) => literal(path)).join(", ")}], filename)`;

function partitionExpression(files: readonly LocalFile[], column: string, stored: StoredColumns | undefined): string {
  const values = files.map((file) => partitionValueOf(file.partitionValues, column, stored));
  if (new Set(values).size === 1) return literal(values[0] ?? null);
  // DuckDB skips a file unopened only for a filter on its name, so the value comes from there: from its folder, if the log agrees.
  const pattern = `^.*[/\\\\]${column}=([^/\\\\]*)`;
  const lastFolder = /^\w+$/.test(column) ? new RegExp(pattern) : undefined;
  const inNames = files.every(
    (file, index) => `${column}=${lastFolder?.exec(file.path)?.[1]}` === partitionFolder(column, values[index] ?? null),
  );
  if (lastFolder && inNames && !values.includes(NULL_FOLDER))
    return `url_decode(nullif(regexp_extract(filename, ${literal(pattern)}, 1), '${NULL_FOLDER}'))`;
  return `[${values.map(literal).join(", ")}][${positionByName(files)}]`;
}

/** A query for the rows of these files. A column that a file lacks is null in it. A mapped column is asked for under its own type. */
export function parquetScan(
  files: readonly LocalFile[],
  columns: readonly Field[],
  partitionColumns: readonly string[] = [],
  { fileNumbers = false, stored }: ScanOptions = {},
): string {
  if (files.length === 0) {
    return emptyScan([
      ...columns,
      ...(fileNumbers ? [{ name: FILE_NUMBER, type: { kind: "int" }, nullable: false } as const] : []),
    ]);
  }
  // Columns are read under names of ours, so that none can hide `filename` or `file_index`.
  const read: string[] = [];
  const selected = columns.map(({ name, type }, index) => {
    const held = stored?.get(name.toLowerCase());
    if (held?.isShredded) {
      const message = `column "${name}" holds a shredded variant, which Medallion cannot read. Leave it out.`;
      return `CAST(error(${literal(message)}) AS ${sqlType(type)}) AS ${identifier(name)}`;
    }
    const laidOutBy = partitionColumns.find((column) => column.toLowerCase() === name.toLowerCase());
    if (laidOutBy !== undefined)
      return `${fromPartitionText(partitionExpression(files, laidOutBy, stored), type, held?.isFloat)} AS ${identifier(name)}`;
    const heldType = held?.type ?? type;
    const key = held?.fieldId ?? literal(held?.name ?? name);
    read.push(`${key}: {name: 'c${index}', type: ${literal(sqlType(heldType))}, default_value: NULL}`);
    const isAsStored = !held || (held.typeInEveryFile && sqlType(held.typeInEveryFile) === sqlType(type));
    const value = isAsStored ? `c${index}` : fromNarrower(`c${index}`, type);
    return `${fromStored(value, type, heldType)} AS ${identifier(name)}`;
  });
  const fileNumber = partitionColumns.length > 0 ? `${positionByName(files)} - 1` : "file_index";
  if (fileNumbers) selected.push(`CAST(${fileNumber} AS INTEGER) AS ${FILE_NUMBER}`);
  if (read.length === 0) read.push("'__none': {name: 'none', type: 'INTEGER', default_value: NULL}");
  const options = `schema = MAP {${read.join(", ")}}, hive_partitioning = false, filename = true`;
  const source = `read_parquet(${pathList(files.map((file) => file.path))}, ${options})`;
  if (!files.some((file) => file.deletedRows?.length)) return `SELECT ${selected.join(", ")} FROM ${source}`;
  const rows = `SELECT ${selected.join(", ")}, ${rowPlace(fileNumber)} FROM ${source}`;
  const left = withoutDeletedRows(
    rows,
    files.map((file) => file.deletedRows),
  );
  return `SELECT ${columnList([...columns, ...(fileNumbers ? [FILE_NUMBER] : [])])} FROM ${left}`;
}
