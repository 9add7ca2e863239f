// SQL that reads numbers as people write them, exactly or not at all.
import { type DataType, isWhole } from "../../define/data-type.js";
import { literal, sqlType } from "../../engines/duckdb/sql-text.js";
import { bound, isNative, matches, replaced, trimmed, unmarked } from "./value-sql.js";

export interface NumberStyle {
  /** Undefined if no value shows it, and then none with a point or a comma is read. */
  readonly mark: "." | "," | undefined;
  /** Whether the other mark is known to group thousands. */
  readonly groups: boolean;
  /** A sign that the column's values carry. */
  readonly currency?: string | undefined;
}

const SPACE = String.raw`[ \x{A0}\x{202F}\x{2009}]`;
const CURRENCY = String.raw`(?:R|US)?\p{Sc}`;
const EXPONENT = String.raw`([eE][+-]?\d+)?`;

function patternOf({ mark, groups }: NumberStyle): string {
  const other = mark === "." ? "," : String.raw`\.`;
  const wholes = [
    String.raw`\d+`,
    String.raw`[1-9]\d{0,2}((${SPACE}|['’])\d{3})+`,
    ...(groups ? [String.raw`[1-9]\d{0,2}(${other}\d{3})+`] : []),
    // In India: 12,34,567.
    ...(groups && mark === "." ? [String.raw`[1-9]\d?(,\d\d)+,\d{3}`] : []),
  ].join("|");
  return mark ? String.raw`[+-]?((${wholes})([${mark}]\d*)?|[${mark}]\d+)${EXPONENT}` : `[+-]?(${wholes})${EXPONENT}`;
}

/** With a plain minus in front, for the typographic one, one at the end, and an accountant's brackets. */
function signed(text: string): string {
  return replaced(`replace(${trimmed(text)}, '−', '-')`, String.raw`^\((.*)\)$|^(.*\d)-$`, String.raw`-\1\2`);
}

const without = (text: string, sign: string): string =>
  replaced(text, `^([(−+-]?)${SPACE}*${sign}${SPACE}*|${SPACE}*${sign}([)]?)$`, String.raw`\1\2`);

/** What a value says of the decimal mark: `.` or `,`; or, if it reads both ways, `either` and its last four characters' form. */
export function markEvidence(text: string): string {
  const [point, comma] = ([".", ","] as const).map((mark) => matches("n", patternOf({ mark, groups: true })));
  const either = `'either' || n[-4] || CASE WHEN ends_with(n, '000') THEN '000' WHEN ends_with(n, '0') THEN '0' ELSE '' END`;
  const verdict = `CASE WHEN ${point} AND ${comma} THEN ${either} WHEN ${point} THEN '.' WHEN ${comma} THEN ',' END`;
  return `CASE WHEN (contains(${text}, '.') OR contains(${text}, ',')) AND NOT ${isNative(text)}
    THEN ${bound("n", signed(without(trimmed(text), CURRENCY)), verdict)} END`;
}

export const currencyEvidence = (text: string): string => `nullif(regexp_extract(${text}, ${literal(CURRENCY)}), '')`;

/** From `-1234.5e3` and the like. DuckDB's cast would round, so the places are counted first. */
function exactly(number: string, type: DataType, isWritten: string): string {
  if (type.kind === "double") {
    const value = `TRY_CAST(${number} AS DOUBLE)`;
    return `CASE WHEN isfinite(${value}) OR NOT regexp_matches(${number}, '\\d') THEN ${value} END`;
  }
  const scale = type.kind === "decimal" ? type.scale : 0;
  const digits = replaced(number, "[eE].*|[^0-9]", "", "g");
  const exponent = `coalesce(TRY_CAST(regexp_extract(${number}, '[eE](.*)', 1) AS DOUBLE), 0)`;
  const written = `length(regexp_extract(${number}, '\\.(\\d*)', 1)) - ${exponent}`;
  const needed = `${written} - length(${digits}) + length(rtrim(${digits}, '0'))`;
  // A spreadsheet saves a long id as 1.23457E+15, and its last digits are gone.
  const isMangled = `${isWritten} AND ${exponent} >= 11 AND ${written} < 0`;
  return `CASE WHEN (${needed} <= ${scale} OR ltrim(${digits}, '0') = '') AND NOT (${isMangled})
    THEN TRY_CAST(TRY_CAST(${number} AS DECIMAL(38, ${scale})) AS ${sqlType(type)}) END`;
}

/** A cheap test that DuckDB's own cast, `cast`, read the text rightly. Most values need nothing else. */
export function isPlainNumber(text: string, cast: string, type: DataType, { mark }: NumberStyle): string {
  const hasNoPoint = mark === "." || isWhole(type) ? "" : ` AND NOT contains(${text}, '.')`;
  if (type.kind === "double") return `isfinite(${cast}) AND NOT contains(${text}, '_')${hasNoPoint}`;
  const printed = `CAST(${cast} AS VARCHAR)`;
  return type.kind === "decimal" ? `starts_with(${printed}, ${text})${hasNoPoint}` : `${printed} = ${text}`;
}

export function numberValue(text: string, type: DataType, style: NumberStyle): string {
  const bare = style.currency ? without(trimmed(text), String.raw`\Q${style.currency}\E`) : text;
  const plain = `replace(${replaced("n", `[^0-9eE+${style.mark ?? ""}-]`, "", "g")}, ',', '.')`;
  const special = type.kind === "double" ? `WHEN ${matches("n", "(?i)[+-]?(nan|inf|infinity)")} THEN n` : "";
  const written = bound("n", signed(bare), `CASE WHEN ${matches("n", patternOf(style))} THEN ${plain} ${special} END`);
  const native = `CASE WHEN ${matches(unmarked(text), patternOf({ mark: ".", groups: false }))} THEN ${unmarked(text)} END`;
  const number = `CASE WHEN ${isNative(text)} THEN ${native} ELSE ${written} END`;
  return bound("p", number, exactly("p", type, `NOT ${isNative(text)}`));
}
