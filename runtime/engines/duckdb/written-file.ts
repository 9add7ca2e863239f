import { stat } from "node:fs/promises";
import { type Field, isFloating, isNested } from "../../define/data-type.js";
import { type ColumnStatistics, statsJson } from "../../delta/statistics.js";
import type { Session } from "./engine.js";
import { plainScan } from "./parquet-scan.js";
import type { StagedFile } from "./parquet-write.js";
import { identifier, literal, pathList, sqlType } from "./sql-text.js";

interface Leaf {
  readonly name: string;
  readonly type: string | null;
  readonly logical_type: string | null;
  readonly field_id: bigint | null;
}

interface Bounds {
  readonly min: string | null;
  readonly max: string | null;
  readonly nulls: string | null;
}

/** Whether the file has just these columns, in the form that Delta gives their types. */
async function hasStoredTypes(session: Session, path: string, columns: readonly Field[]): Promise<boolean> {
  const given = await session.describe(plainScan(path));
  if (given.length !== columns.length || columns.some(({ type }) => isNested(type) || type.kind === "json"))
    return false;
  const spelt = new Map(given.map(({ name, type }) => [name, String(type).replace(/ WITH TIME ZONE$/, "TZ")]));
  if (!columns.every(({ name, type }) => spelt.get(name) === sqlType(type))) return false;
  // DuckDB gives several physical types one name.
  const [, ...leaves] = await session.all<Leaf>(
    `SELECT name, type, logical_type, field_id FROM parquet_schema(${pathList([path])})`,
  );
  return leaves.every(({ name, type, logical_type, field_id }) => {
    const kind = columns.find((column) => column.name === name)?.type.kind;
    if (kind === undefined || field_id !== null) return false;
    if (kind.startsWith("timestamp")) return type === "INT64" && /MICROS=MicroSeconds/.test(logical_type ?? "");
    return kind === "binary" ? type === "BYTE_ARRAY" : kind !== "float" || type === "FLOAT";
  });
}

/** By column, the bounds of those for which every row group has a count of nulls, and bounds that are values of it. */
async function footerBounds(session: Session, path: string, columns: readonly Field[]): Promise<Map<string, Bounds>> {
  // A writer leaves NaN out of its bounds, and cuts long text short.
  const bounded = columns.filter(({ type }) => !isFloating(type) && type.kind !== "binary");
  const figures = bounded.map(({ name, type }) => {
    const only = `FILTER (path_in_schema = ${literal(name)})`;
    const value = (side: string): string => `TRY_CAST(stats_${side}_value AS ${sqlType(type)})`;
    const isUsable = (side: string): string =>
      type.kind === "string" ? `regexp_full_match(${value(side)}, '[ -\\[\\]-~]{0,48}')` : `${value(side)} IS NOT NULL`;
    const isKnown = `stats_null_count = num_values OR (stats_null_count >= 0 AND ${isUsable("min")} AND ${isUsable("max")})`;
    const bound = (side: string): string => `CAST(${side}(${value(side)}) ${only} AS VARCHAR)`;
    const nulls = `CAST(sum(stats_null_count) ${only} AS VARCHAR)`;
    return `CASE WHEN bool_and(coalesce(${isKnown}, false)) ${only} THEN {'min': ${bound("min")}, 'max': ${bound("max")}, 'nulls': ${nulls}} END`;
  });
  if (figures.length === 0) return new Map();
  const { found } = await session.one<{ found: (Bounds | null)[] }>(
    `SELECT [${figures.join(", ")}] AS found FROM parquet_metadata(${pathList([path])})`,
  );
  return new Map(bounded.flatMap(({ name }, index) => (found[index] ? [[name, found[index]] as const] : [])));
}

/** NaN sorts above every number, so it shows as the maximum. */
async function scannedBounds(session: Session, path: string, columns: readonly Field[]): Promise<Map<string, Bounds>> {
  if (columns.length === 0) return new Map();
  const figures = columns.map(({ name, type }) => {
    const column = identifier(name);
    // The sum keeps DuckDB from answering out of the footer.
    const value = isFloating(type) ? `${column} - CAST(0 AS ${sqlType(type)})` : column;
    const bound = (side: string): string => `CAST(${type.kind === "binary" ? "NULL" : `${side}(${value})`} AS VARCHAR)`;
    return `{'min': ${bound("min")}, 'max': ${bound("max")}, 'nulls': CAST(count(*) - count(${value}) AS VARCHAR)}`;
  });
  const { found } = await session.one<{ found: Bounds[] }>(
    `SELECT [${figures.join(", ")}] AS found FROM (${plainScan(path)})`,
  );
  return new Map(columns.map(({ name }, index) => [name, found[index] as Bounds]));
}

/**
 * A file that pyarrow or Polars wrote, as a staged file of these columns. Undefined if it has to be written again: its
 * types differ, or it holds a NaN, which its footer hides from readers that skip row groups.
 */
export async function asStagedFile(
  session: Session,
  path: string,
  columns: readonly Field[],
  partitionValues: Readonly<Record<string, string>>,
): Promise<StagedFile | undefined> {
  if (!(await hasStoredTypes(session, path, columns))) return undefined;
  const known = await footerBounds(session, path, columns);
  const others = columns.filter(({ name }) => !known.has(name));
  const bounds = new Map([...known, ...(await scannedBounds(session, path, others))]);
  if (others.some(({ name, type }) => isFloating(type) && /nan/.test(bounds.get(name)?.max ?? ""))) return undefined;
  const statisticsOf = (name: string): ColumnStatistics => {
    const { min, max, nulls } = bounds.get(name) ?? {};
    return { min: min ?? undefined, max: max ?? undefined, null_count: nulls ?? undefined };
  };
  const rows = Number((await session.one(`SELECT num_rows FROM parquet_file_metadata(${pathList([path])})`)).num_rows);
  const { size } = await stat(path);
  const stats = statsJson(rows, columns, statisticsOf);
  return { path, size, rows, partitionValues, stats, statisticsOf, split: undefined };
}
