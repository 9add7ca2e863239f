import { type Field, isFloating, isNested } from "../../define/data-type.js";
import { type ColumnStatistics, LONGEST_STRING_BOUND, statsJson } from "../../delta/statistics.js";
import type { Storage } from "../../delta/storage.js";
import { MedallionError } from "../../errors.js";
import type { StagedFile } from "../duckdb/parquet-write.js";
import { hadoopLocation } from "./locations.js";
import type { SparkSession } from "./session.js";
import { columnList, identifier, literal, sqlType, toJson, viewName } from "./sql-text.js";

/** A staged file that Spark can read again, for as long as the session that wrote it lasts. */
export interface SparkFile extends StagedFile {
  readonly view: string;
  readonly folder: string;
  /** From the folder that was written to. */
  readonly name: string;
  /** How many of its rows meet each of the conditions in `counted`. */
  readonly counts: readonly number[];
}

export interface WriteOptions {
  readonly columns: readonly Field[];
  /** Columns whose values divide the files. They stay in the files as well, which Delta allows. */
  readonly layout: readonly string[];
  /** Partition values that every file has. */
  readonly constants: Readonly<Record<string, string>>;
  /** An expression for a lower-case word. Rows that have one go to files of their own, which have no layout. */
  readonly splitBy?: string | undefined;
  readonly counted?: readonly string[] | undefined;
}

interface Written {
  readonly folder: string;
  readonly name: string;
  readonly rows: number;
  readonly counts: number[];
  readonly layout: (string | null)[];
  readonly bounds: [nulls: string, min: string | null, max: string | null][];
}

/** Vacuum passes over a folder whose name starts with an underscore. */
const FOLDER = "spark__rows";
const UNSPLIT = "rows-";

function layoutText({ name, type }: Field): string {
  const column = identifier(name);
  if (type.kind === "timestamp") return `date_format(${column}, ${literal("yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'")})`;
  return `CAST(${column} AS string)`;
}

function boundsOf({ name, type }: Field): string {
  const column = identifier(name);
  const bound = (side: string): string => {
    if (type.kind === "binary") return "NULL";
    // A string that is cut here is still too long to be a bound, so it is never taken for a whole one.
    if (type.kind === "string" || type.kind === "json") return `${side}(left(${column}, ${LONGEST_STRING_BOUND + 1}))`;
    const text = `CAST(${side}(${column}) AS string)`;
    return isFloating(type) ? `lower(${text})` : text;
  };
  return `array(CAST(count_if(${column} IS NULL) AS string), ${bound("min")}, ${bound("max")})`;
}

const nameOf = ({ folder, name }: Pick<Written, "folder" | "name">): string => `${FOLDER}=${folder}/${name}`;

/** What Spark measured has to be just what we find, or rows would be published unaudited, or lost. */
async function sizesOf(written: readonly Written[], storage: Storage): Promise<number[]> {
  const found = (await storage.walk()).filter(({ name }) => name.startsWith(FOLDER) && name.endsWith(".parquet"));
  const sizes = new Map(found.map(({ name, size }) => [name, size]));
  const measured = written.flatMap((file) => sizes.get(nameOf(file)) ?? []);
  if (measured.length === written.length && found.length === written.length) return measured;
  throw new MedallionError(
    "STORAGE_FAILED",
    `Spark and Medallion see different files in ${storage.location}. Every Spark executor has to reach the lake at that address.`,
  );
}

/**
 * Has Spark write a query's rows as Parquet into an empty folder, and then measure each file. There are no files for
 * no rows.
 */
export async function writeParquet(
  session: SparkSession,
  query: string,
  storage: Storage,
  { columns, layout, constants, splitBy = "NULL", counted = [] }: WriteOptions,
): Promise<SparkFile[]> {
  // INSERT OVERWRITE DIRECTORY cannot divide its rows, and a table would need the catalog. A view over a folder can,
  // once Spark has found a partition there. Finding it also shows that Spark sees the same lake as we do.
  await storage.write(`${FOLDER}=none/empty`, "");
  const view = viewName();
  const schema = columns.map(({ name, type }) => `${identifier(name)} ${sqlType(type)}`);
  const options = `path ${literal(hadoopLocation(storage.url))}, compression 'snappy', __globPaths__ 'false'`;
  await session.run(`CREATE TEMPORARY VIEW ${view} (${schema}, ${FOLDER} string) USING parquet OPTIONS (${options})`);

  const isLaidOut = layout.length > 0;
  const group = isLaidOut ? `sha2(${toJson(`struct(${columnList(layout)})`)}, 256)` : "'all'";
  const rows = `SELECT ${columnList(columns)}, coalesce(${splitBy}, concat('${UNSPLIT}', ${group})) AS ${FOLDER} FROM (${query})`;
  // Otherwise every task writes a file for every value.
  await session.run(`INSERT INTO ${view} SELECT ${isLaidOut ? `/*+ REBALANCE(${FOLDER}) */` : ""} * FROM (${rows})`);

  const bounded = columns.filter(({ type }) => !isNested(type));
  const laidOut = layout.map((name) => columns.find((column) => column.name === name) as Field);
  const written = await session.all<Written>(
    `SELECT ${FOLDER} AS folder, __name AS name, count(*) AS rows,
       array(${counted.map((condition) => `count_if(${condition})`)}) AS counts,
       array(${laidOut.map((column) => `first(${layoutText(column)})`)}) AS layout,
       array(${bounded.map(boundsOf)}) AS bounds
     FROM (SELECT *, substring_index(input_file_name(), '/', -1) AS __name FROM ${view}) GROUP BY 1, 2`,
  );
  const sizes = await sizesOf(written, storage);

  return written.map(({ folder, name, rows: count, counts, layout: values, bounds }, position) => {
    const split = folder.startsWith(UNSPLIT) ? undefined : folder;
    const statisticsOf = (column: string): ColumnStatistics => {
      const [nulls, min, max] = bounds[bounded.findIndex((each) => each.name === column)] ?? [];
      return { null_count: nulls, min: min ?? undefined, max: max ?? undefined };
    };
    const own = split ? [] : layout.map((column, index) => [column, values[index] ?? null]);
    return {
      view,
      folder,
      name: nameOf({ folder, name }),
      path: storage.pathOf(nameOf({ folder, name })),
      size: sizes[position] as number,
      rows: count,
      counts,
      partitionValues: { ...constants, ...Object.fromEntries(own) },
      stats: statsJson(
        count,
        split ? columns : columns.filter((column) => !layout.includes(column.name)),
        statisticsOf,
      ),
      statisticsOf,
      split,
    };
  });
}

/** A query for the rows of these files, which have to be all the files of their folders. */
export function writtenScans(files: readonly SparkFile[], columns: readonly Field[]): string[] {
  return [...new Set(files.map(({ view }) => view))].map((view) => {
    const folders = new Set(files.filter((file) => file.view === view).map(({ folder }) => literal(folder)));
    return `SELECT ${columnList(columns)} FROM ${view} WHERE ${FOLDER} IN (${[...folders]})`;
  });
}
