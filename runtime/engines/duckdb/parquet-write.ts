import { basename, dirname } from "node:path";
import { containsKind, type Field, jsonAsText } from "../../define/data-type.js";
import { type ColumnStatistics, statsJson } from "../../delta/statistics.js";
import { misfitError } from "./conform.js";
import type { Session } from "./engine.js";
import { completeStatistics } from "./file-statistics.js";
import type { LocalFile } from "./parquet-scan.js";
import { identifier, literal, sqlType } from "./sql-text.js";

/** A file that is written and not yet part of any table. */
export interface StagedFile extends LocalFile {
  readonly size: number;
  readonly rows: number;
  readonly stats: string;
  statisticsOf(column: string): ColumnStatistics;
  /** The value of `splitBy` that all its rows have. */
  readonly split: string | undefined;
  /** Set if it lies in its table's folder already. It gives the file's URI there, and keeps it from being cleared away. */
  claim?(): string;
}

export interface WriteOptions {
  /** The query's columns. Those in `layout` go into the files' partition values, and not into the files. */
  readonly columns: readonly Field[];
  readonly layout?: readonly string[];
  /** Partition values that every file has. */
  readonly constants?: Readonly<Record<string, string>>;
  /** A number, or a short text expression. Rows for which it differs go to different files. */
  readonly splitBy?: string | undefined;
  /** A number that divides the files further, and is not reported. */
  readonly spreadBy?: string | undefined;
  /** Roughly how large a file may grow, where there is no layout and no split. */
  readonly fileSize?: string | undefined;
  /** Writes one file, with the rows in the query's order, where there is no layout and no split. */
  readonly inOrder?: boolean;
}

interface Written {
  filename: string;
  count: bigint;
  file_size_bytes: bigint;
  column_statistics: Map<string, Map<string, string>> | null;
  partition_keys: Map<string, string> | null;
}

/**
 * Giving up early on a dictionary that would not pay writes a fifth faster. Version 2's encodings would be faster
 * still, but Spark's vectorized reader does not have them all.
 */
export const PARQUET_OPTIONS = "FORMAT parquet, DICTIONARY_SIZE_LIMIT 8192";
const FILE_SIZE = "256MB";

/** DuckDB tells a file's layout values only through its folders, and a folder's name holds 255 bytes. */
const FOLDERS = [0, 1, 2, 3];
const HEX_DIGITS_IN_A_FOLDER = 240;
const LONGEST_LAYOUT_VALUE = (FOLDERS.length * HEX_DIGITS_IN_A_FOLDER) / 2;

/** A layout column's value in hex, cut into folder names. The prefix keeps null apart from every text. */
function folderNames({ name, type }: Field): string[] {
  const column = identifier(name);
  // Spark reads an instant that names no zone in that of its session.
  const text =
    type.kind === "timestamp" ? `strftime(${column}, '%Y-%m-%dT%H:%M:%S.%fZ')` : `CAST(${column} AS VARCHAR)`;
  const tooLong = misfitError(
    `column "${name}" lays out the files, so it cannot hold more than ${LONGEST_LAYOUT_VALUE} bytes. Take it out of partitionBy.`,
  );
  const hex = `CASE WHEN strlen(${text}) > ${LONGEST_LAYOUT_VALUE} THEN ${tooLong} ELSE hex(${text}) END`;
  return FOLDERS.map(
    (part) => `coalesce('v' || substr(${hex}, ${part * HEX_DIGITS_IN_A_FOLDER + 1}, ${HEX_DIGITS_IN_A_FOLDER}), 'n')`,
  );
}

/** DuckDB would mark JSON as such in the file, and the table's schema says that it is a string. */
function storedValue({ name, type }: Field): string {
  const column = identifier(name);
  return containsKind(type, "json") ? `CAST(${column} AS ${sqlType(jsonAsText(type))}) AS ${column}` : column;
}

function layoutValue(folders: readonly string[]): string | null {
  return folders[0] === "n" ? null : Buffer.from(folders.map((name) => name.slice(1)).join(""), "hex").toString();
}

/** Writes a query's rows as Parquet at paths that start with `stem`, as nothing does yet. There are no files for no rows. */
export async function writeParquet(
  session: Session,
  query: string,
  stem: string,
  options: WriteOptions,
): Promise<StagedFile[]> {
  const { columns, layout = [], constants = {}, splitBy, spreadBy, fileSize = FILE_SIZE } = options;
  const stored = columns.filter(({ name }) => !layout.includes(name));
  const keys = layout.flatMap((name) => folderNames(columns.find((column) => column.name === name) as Field));
  if (spreadBy !== undefined) keys.push(spreadBy);
  if (splitBy !== undefined) keys.push(splitBy);
  const selected = [...stored.map(storedValue), ...keys.map((key, index) => `${key} AS __${index}`)];
  const [folder, division] =
    keys.length > 0
      ? [stem, `PARTITION_BY (${keys.map((_, index) => `__${index}`).join(", ")}), FILENAME_PATTERN '{uuid}'`]
      : options.inOrder
        ? [`${stem}.parquet`, "PRESERVE_ORDER true"]
        : [
            dirname(stem),
            `FILE_SIZE_BYTES '${fileSize}', FILENAME_PATTERN ${literal(`${basename(stem)}-{i}`)}, OVERWRITE_OR_IGNORE`,
          ];
  const written = await session.all<Written>(
    `COPY (SELECT ${selected.join(", ")} FROM (${query})) TO ${literal(folder)} (${PARQUET_OPTIONS}, ${division}, RETURN_STATS)`,
  );

  const files: StagedFile[] = [];
  for (const file of written.filter(({ count }) => count > 0n)) {
    const key = (index: number): string => file.partition_keys?.get(`__${index}`) ?? "";
    const values = layout.map((name, index) => [
      name,
      layoutValue(FOLDERS.map((part) => key(index * FOLDERS.length + part))),
    ]);
    const [path, rows] = [file.filename, Number(file.count)];
    const statistics = await completeStatistics(session, { path, rows }, stored, (name) =>
      Object.fromEntries(file.column_statistics?.get(identifier(name)) ?? []),
    );
    const statisticsOf = (name: string): ColumnStatistics => statistics.get(name) ?? {};
    files.push({
      path,
      size: Number(file.file_size_bytes),
      rows,
      partitionValues: { ...constants, ...Object.fromEntries(values) },
      stats: statsJson(rows, stored, statisticsOf),
      statisticsOf,
      split: splitBy === undefined ? undefined : key(keys.length - 1),
    });
  }
  return files;
}

export function totalRows(files: readonly { readonly rows: number }[]): number {
  return files.reduce((sum, file) => sum + file.rows, 0);
}
