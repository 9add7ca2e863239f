import { identifier, literal } from "../../engines/duckdb/sql-text.js";
import { type BoundExpression, typeText } from "./bound-plan.js";

/** How to work out a key from one row of an input. */
export interface KeyExpression {
  /** Over the input's columns. */
  readonly sql: string;
  /** Set if the key is this column, or is that time rounded down by at most `spanMs`. Statistics can then rule files out. */
  readonly follows?: { readonly column: string; readonly spanMs: number } | undefined;
}

export const isInteger = (type: string): boolean => /^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/.test(type);
export const isExactNumber = (type: string): boolean => isInteger(type) || /^DECIMAL\(\d+,\d+\)$/.test(type);
export const isTime = (type: string): boolean => /^(DATE|TIMESTAMP|TIMESTAMPTZ)$/.test(type);

/** Whether equal values are the same in every way. Floats have two zeros, and an interval's month equals 30 days. */
export const hasOneForm = (type: string): boolean =>
  isExactNumber(type) || isTime(type) || /^(VARCHAR|JSON|BOOLEAN|UUID|BLOB|TIME)$/.test(type);

const scaleOf = (type: string): number => Number(/,(\d+)\)$/.exec(type)?.[1] ?? 0);

/** Whether a cast gives the same value or fails. */
export function isLossless(from: string, to: string): boolean {
  if (isExactNumber(from) && isExactNumber(to)) return scaleOf(to) >= scaleOf(from);
  return isTime(from) && isTime(to) && (to !== "DATE" || from === "DATE");
}

const DAY_MS = 86_400_000;
const SPANS_MS = new Map([
  ["second", 1000],
  ["minute", 60_000],
  ["hour", 3_600_000],
  ["day", DAY_MS],
  ["week", 7 * DAY_MS],
  ["month", 31 * DAY_MS],
  ["quarter", 92 * DAY_MS],
  ["year", 366 * DAY_MS],
]);

function roundedDown({ follows }: KeyExpression, spanMs: number | undefined): KeyExpression["follows"] {
  return follows && spanMs !== undefined ? { ...follows, spanMs: follows.spanMs + spanMs } : undefined;
}

export function followsAfterCast(key: KeyExpression, from: string, to: string): KeyExpression["follows"] {
  if (from === to || (isInteger(from) && isInteger(to))) return key.follows;
  return isTime(from) && isTime(to) ? roundedDown(key, to === "DATE" ? DAY_MS : 0) : undefined;
}

/** Functions that depend on their arguments alone, and that are bound with the arguments as they were written. */
const PURE =
  /^(date_?trunc|date_?part|(iso)?year|quarter|month|(year)?week|day(of\w+)?|isodow|hour|minute|last_day|strftime|timezone|make_date|lower|upper|[lr]?trim|substr(ing)?|left|right|replace|split_part|concat(_ws)?|length|md5|hash|abs|json_extract_string|->>|\|\||[-+*%]|\/\/)$/;

const COMPARISONS = new Map([
  ["COMPARE_EQUAL", "="],
  ["COMPARE_NOTEQUAL", "<>"],
  ["COMPARE_LESSTHAN", "<"],
  ["COMPARE_LESSTHANOREQUALTO", "<="],
  ["COMPARE_GREATERTHAN", ">"],
  ["COMPARE_GREATERTHANOREQUALTO", ">="],
]);

export function constantSql({ value: constant }: BoundExpression): string | undefined {
  if (!constant) return undefined;
  if (constant.is_null) return "NULL";
  const { value } = constant;
  const type = typeText(constant.type);
  // JSON does not keep every digit of a larger number.
  const isKept = type === "VARCHAR" || type === "BOOLEAN" || (isInteger(type) && Number.isSafeInteger(value));
  return isKept && value !== undefined ? `CAST(${literal(String(value))} AS ${type})` : undefined;
}

function callSql({ type, name = "", try_cast }: BoundExpression, result: string, parts: string[]): string | undefined {
  const [first, second] = parts;
  if (COMPARISONS.has(type)) return `(${first} ${COMPARISONS.get(type)} ${second})`;
  switch (type) {
    case "OPERATOR_CAST":
      return `${try_cast ? "TRY_CAST" : "CAST"}(${first} AS ${result})`;
    case "BOUND_FUNCTION":
      return PURE.test(name) ? `CAST(${identifier(name)}(${parts.join(", ")}) AS ${result})` : undefined;
    case "OPERATOR_COALESCE":
      return `coalesce(${parts.join(", ")})`;
    case "OPERATOR_IS_NULL":
      return `(${first} IS NULL)`;
    case "OPERATOR_IS_NOT_NULL":
      return `(${first} IS NOT NULL)`;
    case "CONJUNCTION_AND":
    case "CONJUNCTION_OR":
      return `(${parts.join(type === "CONJUNCTION_AND" ? " AND " : " OR ")})`;
    case "CASE_EXPR": {
      const branches = parts.slice(0, -1).map((part, index) => `${index % 2 === 0 ? "WHEN" : "THEN"} ${part}`);
      return `CASE ${branches.join(" ")} ELSE ${parts.at(-1)} END`;
    }
    default:
      return undefined;
  }
}

/** An expression's key, from those of its arguments. Undefined if it cannot be written as SQL again. */
export function keyOfCall(
  call: BoundExpression,
  result: string,
  parts: readonly (KeyExpression & { readonly type: string })[],
): KeyExpression | undefined {
  const [first, second] = parts;
  const isWritable = hasOneForm(result) && parts.every(({ sql, type }) => sql === "NULL" || hasOneForm(type));
  const texts = parts.map(({ sql }) => sql);
  const sql = first && isWritable ? callSql(call, result, texts) : undefined;
  if (!first || sql === undefined) return undefined;
  if (call.type === "OPERATOR_CAST") return { sql, follows: followsAfterCast(first, first.type, result) };
  const unit = /^date_?trunc$/.test(call.name ?? "") && call.children?.[0]?.value?.value;
  return { sql, follows: second && unit ? roundedDown(second, SPANS_MS.get(String(unit).toLowerCase())) : undefined };
}
