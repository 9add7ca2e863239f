import { type DataType, type Field, isFloating, isNested, isWhole } from "../../../define/data-type.js";
import { identifier } from "../../../engines/duckdb/sql-text.js";
import { inUtc, jsonText } from "./json-text.js";
import { type Capacity, FITS_DOUBLE, type Kind, TEXT, WHOLE } from "./target.js";

const TYPES: Partial<Record<Kind, string>> = {
  tinyint: "INTEGER",
  smallint: "INTEGER",
  int: "INTEGER",
  bigint: "INTEGER",
  float: "REAL",
  double: "REAL",
  boolean: "BOOLEAN",
  date: "DATE",
  timestamp: "TIMESTAMPTZ",
  timestampNtz: "TIMESTAMP",
  binary: "BLOB",
};

/** A decimal is TEXT, since a column of any numeric type would turn it into a double. */
export const typeOf = ({ kind }: DataType): string => TYPES[kind] ?? "TEXT";

const TIMES: readonly Kind[] = ["date", "timestamp", "timestampNtz"];

/** By the rules that give a column its affinity, in SQLite's order. NaN would become null, and text end at a NUL. */
export function capacityOf(type: string): Capacity {
  const numbers: readonly Kind[] = [...WHOLE, ...FITS_DOUBLE, ...TIMES, "boolean", "decimal"];
  const numeric: Capacity = { kinds: numbers, digits: 15, lacks: ["NaN"] };
  if (type.includes("INT")) return numeric;
  if (/CHAR|CLOB|TEXT/.test(type)) return { kinds: [...TEXT, ...TIMES, "decimal"], lacks: ["NUL"] };
  if (type.includes("BLOB") || type === "") return { kinds: [...numbers, ...TEXT, "binary"], lacks: ["NaN", "NUL"] };
  return /REAL|FLOA|DOUB/.test(type) ? { ...numeric, kinds: [...FITS_DOUBLE, "decimal"] } : numeric;
}

export interface Cell {
  /** What to bind, in DuckDB's SQL. */
  readonly values: readonly string[];
  /** What to store, in SQLite's. */
  readonly expression: string;
}

const bound = (value: string): Cell => ({ values: [value], expression: "?" });

/** The driver binds a number that is a hair above a whole one, such as 1e-17, as that whole one. Its negative is safe. */
function doubleOf(column: string): Cell {
  const value = `CAST(${column} AS DOUBLE)`;
  const sign = `CASE WHEN ${value} - floor(${value}) < 1e-15 THEN -1 ELSE 1 END`;
  return { values: [`${value} * ${sign}`, sign], expression: "? * ?" };
}

export function cellOf({ name, type }: Field): Cell {
  const column = identifier(name);
  if (isWhole(type) || type.kind === "boolean") return bound(`CAST(${column} AS BIGINT)`);
  if (isFloating(type)) return doubleOf(column);
  if (isNested(type) || type.kind === "decimal") return bound(jsonText(column, type));
  // The driver may bind empty bytes as null.
  if (type.kind === "binary") return { values: [`hex(${column})`], expression: "unhex(?)" };
  // Times are spelt as SQLite's own functions spell them, so that they compare as text.
  if (type.kind === "timestamp") return bound(`CAST(${inUtc(column)} AS VARCHAR) || '+00:00'`);
  return bound(`CAST(${column} AS VARCHAR)`);
}
