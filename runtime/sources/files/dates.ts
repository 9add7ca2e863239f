// SQL that reads dates and times as people write them.
import type { DataType } from "../../define/data-type.js";
import { literal, sqlType } from "../../engines/duckdb/sql-text.js";
import type { DateOrder } from "./date-format.js";
import { bound, isNative, matches, replaced, trimmed, unmarked } from "./value-sql.js";

export interface DateStyle {
  /** Undefined if no value shows it, and then none that depends on it is read. */
  readonly order: DateOrder | undefined;
  /** A `dateFormat` that the asset gives. */
  readonly format?: string | undefined;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const MONTH = `(${MONTHS.flatMap((name) => [name, name.slice(0, 3)]).join("|")}|sept)`;
const WEEKDAY = String.raw`^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? `;
const DAY = String.raw`(\d\d?)(?:st|nd|rd|th)?`;
const GAP = "[ ,./-]+";
const YEAR_LAST = String.raw`^(\d\d?)[/.-] ?(\d\d?)[/.-] ?(\d{4}|\d\d)\b`;
const ISO_DAY = String.raw`\d{4}-\d\d-\d\d`;
const ISO_CLOCK = String.raw`[T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,6}0*)?)?`;
const SERIAL = String.raw`\d{5}([.,]\d+)?`;

/** Once a date is rewritten as year|month|day. */
const PARTS =
  String.raw`^(\d{4}|\d\d)\|(\d\d?|[a-z]+)\|(\d\d?)` +
  String.raw`(?:(?:t|,? +|,? at )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,6})0*)?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?$`;
const PART_NAMES = "['y', 'm', 'd', 'hour', 'minute', 'second', 'fraction', 'half', 'zone']";

const tidied = (text: string): string =>
  replaced(replaced(`lower(${trimmed(text)})`, String.raw`[\s\x{A0}\x{202F}]+`, " ", "g"), WEEKDAY, "");

/** What a value says of the order: `dmy`, `mdy`, `either`, `same`; `serial` for a spreadsheet's day count; else `other`. */
export function orderEvidence(text: string): string {
  const [a, b] = ["a", "b"].map((part) => `TRY_CAST(e.${part} AS INTEGER)`);
  const verdict = `CASE WHEN ${a} BETWEEN 13 AND 31 AND ${b} BETWEEN 1 AND 12 THEN 'dmy' WHEN ${b} BETWEEN 13 AND 31 AND ${a} BETWEEN 1 AND 12 THEN 'mdy'
    WHEN ${a} BETWEEN 1 AND 12 AND ${b} BETWEEN 1 AND 12 THEN CASE WHEN ${a} = ${b} THEN 'same' ELSE 'either' END ELSE 'other' END`;
  return `CASE WHEN ${text} IS NULL THEN NULL WHEN ${text}[5] = '-' AND ${text}[8] = '-' THEN 'other'
    WHEN ${matches(unmarked(text), SERIAL)} THEN 'serial'
    ELSE ${bound("e", `regexp_extract(${tidied(text)}, ${literal(YEAR_LAST)}, ['a', 'b', 'y'])`, verdict)} END`;
}

export const shortYearEvidence = (text: string): string =>
  `CASE WHEN regexp_matches(${text}, ${literal(String.raw`^\s*\d\d?[ /.-]+(\d\d?|[A-Za-z]+)[ /.-]+\d\d(\s|$)`)}) THEN 'short' END`;

function rewrites({ order, format }: DateStyle): [pattern: string, replacement: string][] {
  const ordered = { dmy: String.raw`\3|\2|\1`, mdy: String.raw`\3|\1|\2`, ymd: String.raw`\1|\2|\3` };
  const numeric: [string, string][] =
    order === "ymd"
      ? [[String.raw`^(\d\d)[/.-]?(\d\d)[/.-]?(\d\d)\b`, ordered.ymd]]
      : order === "dmy" || order === "mdy"
        ? [[YEAR_LAST, ordered[order]]]
        : [];
  if (format && (order === "dmy" || order === "mdy"))
    numeric.push([String.raw`^(\d\d)(\d\d)(\d{4}|\d\d)\b`, ordered[order]]);
  // 03/03/2024 needs no order.
  if (order === undefined) numeric.push([YEAR_LAST, ordered.dmy]);
  return [
    [String.raw`^(\d{4})[/.-] ?(\d\d?|${MONTH.slice(1, -1)})[/.-] ?(\d\d?)`, ordered.ymd],
    [String.raw`^((?:19|20)\d\d)(0\d|1[0-2])(\d\d)\b`, ordered.ymd],
    ...numeric,
    [String.raw`^${DAY}[ ./-]*${MONTH}[ ,./-]*(\d{4}|\d\d)\b`, order === "ymd" ? String.raw`\0` : ordered.dmy],
    [String.raw`^${MONTH}${GAP}${DAY}${GAP}(\d{4}|\d\d)\b`, ordered.mdy],
  ];
}

/** As `2024-01-31 14:30:00.5+01`, or null. Whether there is such a day is left to the cast. */
function isoText(text: string, style: DateStyle): string {
  const rewritten = rewrites(style).reduce(
    (sql, [pattern, replacement]) => replaced(sql, pattern, replacement),
    tidied(text),
  );
  const year = `CASE WHEN length(e.y) = 4 THEN e.y WHEN e.y < '69' THEN '20' || e.y ELSE '19' || e.y END`;
  const names = `[${MONTHS.map((name) => `'${name.slice(0, 3)}'`).join(", ")}]`;
  const month = `coalesce(TRY_CAST(e.m AS INTEGER), list_position(${names}, left(e.m, 3)))`;
  const given = "coalesce(TRY_CAST(e.hour AS INTEGER), 0)";
  const hour = `CASE WHEN e.half = '' THEN ${given} WHEN ${given} BETWEEN 1 AND 12 THEN ${given} % 12 + CASE WHEN e.half = 'p' THEN 12 ELSE 0 END END`;
  const two = (part: string): string => `lpad(CAST(${part} AS VARCHAR), 2, '0')`;
  const zone = `CASE WHEN e.zone IN ('z', 'utc', 'gmt') THEN '+00' ELSE e.zone END`;
  const joined = `${year} || '-' || ${two(month)} || '-' || ${two("e.d")} || ' ' || ${two(hour)} || ':' || ${two("e.minute")} || ':' || ${two("e.second")}
    || '.' || rpad(e.fraction, 6, '0') || ${zone}`;
  const needsOrder = `regexp_matches(${tidied(text)}, ${literal(YEAR_LAST)}) AND ${two("e.m")} <> ${two("e.d")}`;
  const isSettled = style.order ? "" : `AND NOT (${needsOrder})`;
  return bound(
    "e",
    `regexp_extract(${rewritten}, ${literal(PARTS)}, ${PART_NAMES})`,
    `CASE WHEN e.y <> '' ${isSettled} THEN ${joined} END`,
  );
}

/** A date has no time but midnight, and a wall-clock time no zone. */
function isoPattern({ kind }: DataType): string {
  if (kind === "date") return String.raw`${ISO_DAY}([T ]00:00(:00(\.0+)?)?(Z|\+00(:?00)?)?)?`;
  return `${ISO_DAY}(${ISO_CLOCK}${kind === "timestamp" ? String.raw`(Z|[+-]\d\d(:?\d\d)?)?` : ""})?`;
}

/** The type that DuckDB's own cast is tried with. Its cast to an instant is slow, and UTC needs none. */
export const plainTimeType = ({ kind }: DataType): string => (kind === "date" ? "DATE" : "TIMESTAMP");

export function isPlainTime(text: string, cast: string, { kind }: DataType): string {
  if (kind === "date") return `strlen(${text}) = 10 AND CAST(${cast} AS VARCHAR) = ${text}`;
  const pattern = `(?:[1-9]\\d{3})-\\d\\d-\\d\\d${ISO_CLOCK}${kind === "timestamp" ? "Z?" : ""}`;
  return `${cast} IS NOT NULL AND ${matches(text, pattern)}`;
}

export const plainTime = (cast: string, { kind }: DataType): string =>
  kind === "timestamp" ? `make_timestamptz(epoch_us(${cast}))` : cast;

export function timeValue(text: string, type: DataType, style: DateStyle): string {
  const cast = (iso: string): string =>
    bound(
      "t",
      iso,
      `CASE WHEN ${matches("t", isoPattern(type))} AND t >= '0001' THEN TRY_CAST(t AS ${sqlType(type)}) END`,
    );
  const bare = unmarked(text);
  const readings = [
    `CASE WHEN ${matches(bare, isoPattern(type))} AND ${bare} >= '0001' THEN TRY_CAST(${bare} AS ${sqlType(type)}) END`,
    `CASE WHEN NOT ${isNative(text)} THEN ${cast(isoText(text, style))} END`,
  ];
  if (style.order === "excel") {
    // To the second: a day count's few decimals hold no more.
    const seconds = `round(TRY_CAST(replace(${bare}, ',', '.') AS DOUBLE) * 86400)`;
    const moment = `TIMESTAMP '1899-12-30' + to_seconds(CAST(${seconds} AS BIGINT))`;
    readings.push(
      cast(`CASE WHEN ${matches(bare, String.raw`[1-9]\d{2,5}([.,]\d+)?`)} THEN CAST(${moment} AS VARCHAR) END`),
    );
  }
  if (style.format?.includes("%")) {
    readings.push(cast(`CAST(try_strptime(${trimmed(text)}, ${literal(style.format)}) AS VARCHAR)`));
  }
  return `coalesce(${readings.join(", ")})`;
}
