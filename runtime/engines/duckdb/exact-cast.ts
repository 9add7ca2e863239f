import type * as DuckDB from "@duckdb/node-api";
import { type DataType, isWhole, type Slot } from "../../define/data-type.js";
import { duckdb } from "./library.js";
import { identifier, literal, sqlType } from "./sql-text.js";

/** How to bring a SQL value into a column. DuckDB's own casts round, truncate and guess; these do not. */
export interface ExactCast {
  readonly value: string;
  /** A condition, never null, that holds if the value fits. Undefined if every value does. */
  readonly fits: string | undefined;
  /** `never`: only null fits. `parsed`: text is read as a number or a boolean, so only the data can tell. */
  readonly doubt?: "never" | "parsed" | undefined;
}

type Family = "text" | "integer" | "decimal" | "float" | "boolean" | "date" | "time" | "binary" | "other";

function familyOf(type: DuckDB.DuckDBType): Family {
  const name = duckdb().DuckDBTypeId[type.typeId] as string;
  if (/^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/.test(name)) return "integer";
  if (name.startsWith("TIMESTAMP")) return "time";
  const families: Record<string, Family> = {
    VARCHAR: "text",
    ENUM: "text",
    DECIMAL: "decimal",
    FLOAT: "float",
    DOUBLE: "float",
    BOOLEAN: "boolean",
    DATE: "date",
    BLOB: "binary",
  };
  return families[name] ?? "other";
}

const DATE = String.raw`\d{4}-\d\d-\d\d`;
const CLOCK = String.raw`([T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,6}0*)?)?`;
const ZONE = String.raw`(Z| ?[+-]\d\d(:?\d\d)?| UTC)?`;

export function textPattern(type: DataType): string | undefined {
  switch (type.kind) {
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
      return String.raw`[+-]?\d+(\.0*)?`;
    case "decimal":
      return String.raw`[+-]?(\d+\.?|\d*\.\d{0,${type.scale}}0*)`;
    case "float":
    case "double":
      return String.raw`(?i)[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)`;
    case "boolean":
      return "(?i)true|false";
    case "date":
      return `${DATE}([T ]00:00(:00(\\.0+)?)?)?`;
    case "timestamp":
      return `${DATE}${CLOCK}${ZONE})?`;
    case "timestampNtz":
      return `${DATE}${CLOCK})?`;
    default:
      return undefined;
  }
}

export const all = (...conditions: (string | undefined)[]): string | undefined =>
  conditions.filter(Boolean).join(" AND ") || undefined;

/** A float has 6 digits that are sure, and needs 9 at most to be told from the next. */
export const FLOAT_FORMATS = ["%.5e", "%.6e", "%.7e", "%.8e"];

/** As `exactFloat`, for a double. */
function floatCast({ value: double, fits, doubt }: ExactCast): ExactCast {
  const value = `TRY_CAST(${double} AS FLOAT)`;
  const texts = [`CAST(${value} AS VARCHAR)`, ...FLOAT_FORMATS.map((format) => `printf('${format}', ${value})`)];
  const agrees = [value, ...texts].map((each) => `WHEN TRY_CAST(${each} AS DOUBLE) = ${double} THEN true`);
  return { value, fits: all(fits, `CASE ${agrees.join(" ")} END`), doubt };
}

/** DuckDB takes NaN, Infinity and a comma before a bracket for JSON, and other readers do not. */
function jsonCast(x: string, from: DuckDB.DuckDBType): ExactCast | undefined {
  if (/BLOB/.test(String(from))) return undefined;
  const text = `CAST(${familyOf(from) === "text" ? x : `to_json(${x})`} AS VARCHAR)`;
  const isLoose = (json: string): string => String.raw`regexp_matches(${json}, '(?i),\s*[\]}]|nan|inf')`;
  const outsideStrings = String.raw`regexp_replace(${text}, '"([^"\\]|\\.)*"', '0', 'g')`;
  const isStrict = `CASE WHEN ${isLoose(text)} THEN NOT ${isLoose(outsideStrings)} ELSE true END`;
  return { value: `TRY_CAST(${text} AS JSON)`, fits: `json_valid(${text}) AND ${isStrict}` };
}

/** Each `fits` here may be null, and may assume that the value is not. */
function scalarCast(x: string, from: DuckDB.DuckDBType, to: DataType): ExactCast | undefined {
  if (to.kind === "json") return jsonCast(x, from);
  const family = familyOf(from);
  const [source, target] = [from.toString().replace("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ"), sqlType(to)];
  const value = `TRY_CAST(${x} AS ${target})`;
  const isTime = to.kind === "date" || to.kind === "timestamp" || to.kind === "timestampNtz";
  const inRange = isTime
    ? `${value} >= CAST('0001-01-01' AS ${target}) AND ${value} < CAST('10000-01-01' AS ${target})`
    : undefined;
  const comesBack = `TRY_CAST(${value} AS ${source}) = ${x}`;
  if (source === target && !from.alias) return { value: x, fits: inRange };
  if (to.kind === "float") {
    if (family === "integer") return { value, fits: `TRY_CAST(CAST(${value} AS DOUBLE) AS ${source}) = ${x}` };
    const double = scalarCast(x, from, { kind: "double" });
    return double && floatCast(double);
  }
  if (to.kind === "string") {
    const isPlain = family !== "binary" && !/^(STRUCT|MAP|UNION)|\]$/.test(source);
    return isPlain ? { value: `CAST(${x} AS VARCHAR)`, fits: undefined } : undefined;
  }
  if (family === "text") {
    const pattern = textPattern(to);
    if (pattern === undefined) return undefined;
    const text = `CAST(${x} AS VARCHAR)`;
    const finite = to.kind === "double" ? `(isfinite(${value}) OR NOT regexp_matches(${text}, '\\d'))` : undefined;
    const fits = all(`regexp_full_match(${text}, ${literal(pattern)})`, `${value} IS NOT NULL`, inRange, finite);
    return { value, fits, doubt: isTime ? undefined : "parsed" };
  }
  if (isTime) return family === "date" || family === "time" ? { value, fits: all(comesBack, inRange) } : undefined;
  if (family !== "integer" && family !== "decimal" && family !== "float") return undefined;
  if (isWhole(to)) return { value, fits: comesBack };
  // Through text, a double is rounded as it prints, and a long decimal becomes the nearest double.
  const throughText = `TRY_CAST(CAST(${x} AS VARCHAR) AS ${target})`;
  if (to.kind === "decimal") {
    return family === "float" ? { value: throughText, fits: `${throughText} IS NOT NULL` } : { value, fits: comesBack };
  }
  if (to.kind !== "double") return undefined;
  if (family === "float" || ("width" in from && from.width <= 15)) return { value, fits: undefined };
  if (family === "integer") return { value, fits: comesBack };
  return { value: throughText, fits: `TRY_CAST(CAST(${throughText} AS VARCHAR) AS ${source}) = ${x}` };
}

function nestedCast(x: string, from: DuckDB.DuckDBType, to: DataType, depth: number): ExactCast | undefined {
  const id = duckdb().DuckDBTypeId;
  const item = `__item${depth}`;
  const each = (list: string, body: string): string => `list_transform(${list}, lambda ${item}: ${body})`;
  const every = (list: string, fits: string | undefined): string | undefined =>
    fits && `NOT list_contains(${each(list, fits)}, false)`;
  const inner = (value: string, type: DuckDB.DuckDBType, slot: Slot): ExactCast =>
    exactCast(value, type, slot, depth + 1);

  if (to.kind === "array" && (from.typeId === id.LIST || from.typeId === id.ARRAY)) {
    const element = inner(item, from.valueType, to.element);
    return { value: each(x, element.value), fits: every(x, element.fits), doubt: element.doubt };
  }
  if (to.kind === "map" && from.typeId === id.MAP) {
    const [key, value] = [inner(`${item}.key`, from.keyType, to.key), inner(`${item}.value`, from.valueType, to.value)];
    const entries = `map_entries(${x})`;
    const fits = every(entries, all(key.fits, value.fits));
    const rebuilt = `map_from_entries(${each(entries, `{'key': ${key.value}, 'value': ${value.value}}`)})`;
    return { value: `CASE WHEN ${fits} THEN ${rebuilt} END`, fits, doubt: key.doubt ?? value.doubt };
  }
  if (to.kind !== "struct" || from.typeId !== id.STRUCT || from.entryCount !== to.fields.length) return undefined;
  const names = from.entryNames.map((name) => name.toLowerCase());
  const fields: (ExactCast & { name: string })[] = [];
  for (const field of to.fields) {
    const type = from.entryTypes[names.indexOf(field.name.toLowerCase())];
    if (!type) return undefined;
    fields.push({ name: field.name, ...inner(`struct_extract(${x}, ${literal(field.name)})`, type, field) });
  }
  return {
    value: `CASE WHEN ${x} IS NOT NULL THEN struct_pack(${fields.map(({ name, value }) => `${identifier(name)} := ${value}`).join(", ")}) END`,
    fits: all(...fields.map(({ fits }) => fits)),
    doubt: fields.find(({ doubt }) => doubt)?.doubt,
  };
}

/** Adds what the slot says of null to a cast that assumed a value. */
export function inSlot(x: string, { value, fits, doubt }: ExactCast, { nullable }: Slot): ExactCast {
  const holds = fits && `coalesce(${fits}, false)`;
  return {
    value,
    doubt,
    fits: nullable ? holds && `(${x} IS NULL OR ${holds})` : `(${all(`${x} IS NOT NULL`, holds)})`,
  };
}

export function exactCast(x: string, from: DuckDB.DuckDBType, slot: Slot, depth = 0): ExactCast {
  const { type } = slot;
  const isNested = type.kind === "array" || type.kind === "map" || type.kind === "struct";
  const cast = isNested ? nestedCast(x, from, type, depth) : scalarCast(x, from, type);
  return inSlot(x, cast ?? { value: `CAST(NULL AS ${sqlType(type)})`, fits: "false", doubt: "never" }, slot);
}
