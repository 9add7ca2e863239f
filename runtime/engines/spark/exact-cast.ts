import { type DataType, isNested, isWhole, type Slot, WHOLE_SIZES } from "../../define/data-type.js";
import { all, type ExactCast, FLOAT_FORMATS, inSlot, textPattern } from "../duckdb/exact-cast.js";
import { type ResultType, resultTypeOf } from "./result-type.js";
import { identifier, literal, sqlType, toJson } from "./sql-text.js";

/* The rules of ../exact-cast.ts, in Spark's SQL. Spark's own casts round and truncate as well, even in ANSI mode. */

const FAMILIES = {
  text: /^(string|varchar|char)\b/,
  integer: /^(tinyint|smallint|int|bigint)$/,
  decimal: /^decimal\(/,
  float: /^(float|double)$/,
  time: /^(date|timestamp|timestamp_ntz)$/,
  printable: /^(boolean$|interval |time\()/,
} as const;

const LAST_TIME = { date: "9999-12-31", timestamp: "9999-12-31 23:59:59.999999" };
const DIGITS_IN_A_DOUBLE = 15;

function inRange(value: string, to: DataType): string | undefined {
  if (!FAMILIES.time.test(sqlType(to))) return undefined;
  const last = to.kind === "date" ? LAST_TIME.date : LAST_TIME.timestamp;
  return `${value} BETWEEN CAST('0001-01-01' AS ${sqlType(to)}) AND CAST('${last}' AS ${sqlType(to)})`;
}

function parsed(x: string, to: DataType): ExactCast | undefined {
  const pattern = textPattern(to);
  if (pattern === undefined) return undefined;
  const text = `CAST(${x} AS string)`;
  const value = `try_cast(${isWhole(to) ? `substring_index(${text}, '.', 1)` : text} AS ${sqlType(to)})`;
  const finite = to.kind === "double" ? `(abs(${value}) < double('inf') OR NOT ${text} RLIKE '[0-9]')` : undefined;
  const range = inRange(value, to);
  const fits = all(`${text} RLIKE ${literal(`\\A(?:${pattern})\\z`)}`, `${value} IS NOT NULL`, range, finite);
  return { value, fits, doubt: range ? undefined : "parsed" };
}

function numberCast(x: string, source: string, to: DataType): ExactCast | undefined {
  const isFloat = FAMILIES.float.test(source);
  const value = `try_cast(${x} AS ${sqlType(to)})`;
  const comesBack = `try_cast(${value} AS ${source}) = ${x}`;
  // Through text, a double is rounded as it prints, and a long decimal becomes the nearest double.
  const throughText = `try_cast(CAST(${x} AS string) AS ${sqlType(to)})`;
  // Spark takes 2^63 and the largest bigint for one number, and so too 2^31 and the largest int.
  const below = (bits: number): string => `CAST(${x} AS double) < ${2n ** BigInt(bits)}D`;
  switch (to.kind) {
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
      return { value, fits: all(comesBack, isFloat ? below(WHOLE_SIZES[to.kind].bits - 1) : undefined) };
    case "decimal":
      return isFloat ? { value: throughText, fits: `${throughText} IS NOT NULL` } : { value, fits: comesBack };
    case "double":
      if (isFloat || Number(/\d+/.exec(source)?.[0]) <= DIGITS_IN_A_DOUBLE) return { value, fits: undefined };
      if (FAMILIES.integer.test(source)) return { value, fits: all(comesBack, below(63)) };
      return { value: throughText, fits: `try_cast(CAST(${throughText} AS string) AS ${source}) = ${x}` };
    default:
      return undefined;
  }
}

function floatCast(x: string, from: ResultType): ExactCast | undefined {
  const double = scalarCast(x, from, { kind: "double" });
  if (!double) return undefined;
  const value = `CAST(${double.value} AS float)`;
  const held = `CAST(${value} AS double)`;
  const texts = [`CAST(${value} AS string)`, ...FLOAT_FORMATS.map((format) => `format_string('${format}', ${held})`)];
  const agrees = [held, ...(FAMILIES.integer.test(from.text) ? [] : texts)].map(
    (each) => `try_cast(${each} AS double) = ${double.value}`,
  );
  return { value, fits: all(double.fits, `(${agrees.join(" OR ")})`), doubt: double.doubt };
}

function jsonCast(x: string, from: ResultType): ExactCast | undefined {
  if (/\bbinary\b/.test(from.text)) return undefined;
  // to_json takes no plain value, so the value goes in an array, whose brackets are then cut off.
  const value = FAMILIES.text.test(from.text)
    ? x
    : `regexp_replace(${toJson(`array(${x})`)}, ${literal("\\A.|.\\z")}, '')`;
  // Spark ignores what follows the first value. Only a text that is one value parses both in an array and as a member.
  const parses = (before: string, after: string): string =>
    `try_parse_json(concat('${before}', ${value}, '${after}')) IS NOT NULL`;
  return { value, fits: all(`is_valid_utf8(${value})`, parses("[", "]"), parses('{"":', "}")) };
}

/** Each `fits` here may be null, and may assume that the value is not. */
function scalarCast(x: string, from: ResultType, to: DataType): ExactCast | undefined {
  const source = from.text;
  if (to.kind === "json") return jsonCast(x, from);
  if (to.kind === "float" && source !== "float") return floatCast(x, from);
  const is = (...families: (keyof typeof FAMILIES)[]): boolean => families.some((name) => FAMILIES[name].test(source));
  const value = `try_cast(${x} AS ${sqlType(to)})`;
  // Spark's strings can hold any bytes, and other readers refuse a file with such a string.
  if (to.kind === "string" && is("text")) return { value, fits: `is_valid_utf8(${x})` };
  if (source === sqlType(to)) return { value, fits: inRange(x, to) };
  if (to.kind === "string")
    return is("integer", "decimal", "float", "time", "printable") ? { value, fits: undefined } : undefined;
  if (is("text")) return parsed(x, to);
  const range = inRange(value, to);
  if (range) return is("time") ? { value, fits: all(`try_cast(${value} AS ${source}) = ${x}`, range) } : undefined;
  return is("integer", "decimal", "float") ? numberCast(x, source, to) : undefined;
}

function nestedCast(x: string, from: ResultType, to: DataType, depth: number): ExactCast | undefined {
  const item = `__item${depth}`;
  const each = (list: string, body: string): string => `transform(${list}, ${item} -> ${body})`;
  const every = (list: string, fits: string | undefined): string | undefined =>
    fits && `forall(${list}, ${item} -> ${fits})`;
  const inner = (value: string, type: ResultType, slot: Slot): ExactCast => exactCast(value, type, slot, depth + 1);

  if (to.kind === "array" && from.kind === "array") {
    const { value, fits, doubt } = inner(item, from.element, to.element);
    return { value: each(x, value), fits: every(x, fits), doubt };
  }
  if (to.kind === "map" && from.kind === "map") {
    const [key, value] = [inner(`${item}.key`, from.key, to.key), inner(`${item}.value`, from.value, to.value)];
    const entries = `map_entries(${x})`;
    const fits = every(entries, all(key.fits, value.fits));
    const rebuilt = `map_from_entries(${each(entries, `struct(${key.value}, ${value.value})`)})`;
    return { value: `CASE WHEN ${fits} THEN ${rebuilt} END`, fits, doubt: key.doubt ?? value.doubt };
  }
  if (to.kind !== "struct" || from.kind !== "struct" || from.fields.length !== to.fields.length) return undefined;
  const casts = to.fields.flatMap((field) => {
    const given = from.fields.find(({ name }) => name.toLowerCase() === field.name.toLowerCase());
    return given ? { name: field.name, ...inner(`${x}.${identifier(given.name)}`, given.type, field) } : [];
  });
  if (casts.length < to.fields.length) return undefined;
  return {
    value: `CASE WHEN ${x} IS NOT NULL THEN named_struct(${casts.map(({ name, value }) => `${literal(name)}, ${value}`).join(", ")}) END`,
    fits: all(...casts.map(({ fits }) => fits)),
    doubt: casts.find(({ doubt }) => doubt)?.doubt,
  };
}

export function exactCast(x: string, from: ResultType, slot: Slot, depth = 0): ExactCast {
  const { type } = slot;
  const nothing = `CAST(NULL AS ${sqlType(type)})`;
  if (from.text === "void") return inSlot(x, { value: nothing, fits: undefined }, slot);
  // Spark's text for a struct does not show where a name with a comma ends, and the declared type does.
  const known = from.text === sqlType(type, String) ? resultTypeOf(type) : from;
  const cast = isNested(type) ? nestedCast(x, known, type, depth) : scalarCast(x, from, type);
  return inSlot(x, cast ?? { value: nothing, fits: "false", doubt: "never" }, slot);
}
