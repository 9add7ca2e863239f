/* Typed pieces of a Spark expression, each as DuckDB SQL that gives the value that Spark gives. */
import { type DataType, typeName } from "../../define/data-type.js";

export interface Term {
  readonly sql: string;
  /** Undefined for a bare NULL. */
  readonly type: DataType | undefined;
  /** The value of a string literal. */
  readonly text?: string;
}

/** Thrown for whatever DuckDB might work out in another way than Spark. Its message names that part. */
export class Untranslatable extends Error {}

export const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`;
export const boolean = (sql: string): Term => ({ sql: `(${sql})`, type: { kind: "boolean" } });
const nameOf = ({ type }: Term): string => (type ? typeName(type) : "null");

/** The SQL of a term that has to be of one of these kinds. */
export function sqlOf(term: Term, ...kinds: DataType["kind"][]): string {
  if (!term.type || kinds.includes(term.type.kind)) return term.sql;
  throw new Untranslatable(`a value of type ${nameOf(term)} in place of ${kinds.join(" or ")}`);
}

/** The small numbers and JSON are worked on as the wider types that hold them. */
export function columnTerm(sql: string, type: DataType): Term {
  if (type.kind === "tinyint" || type.kind === "smallint")
    return { sql: `CAST(${sql} AS INTEGER)`, type: { kind: "int" } };
  if (type.kind === "float") return { sql: `CAST(${sql} AS DOUBLE)`, type: { kind: "double" } };
  return type.kind === "json" ? { sql: `CAST(${sql} AS VARCHAR)`, type: { kind: "string" } } : { sql, type };
}

const MOST_DIGITS = 38;

function decimal(sql: string, precision: number, scale: number): Term {
  if (precision > MOST_DIGITS) throw new Untranslatable(`a decimal of more than ${MOST_DIGITS} digits`);
  return { sql: `CAST(${sql} AS DECIMAL(${precision},${scale}))`, type: { kind: "decimal", precision, scale } };
}

export function numberLiteral(text: string): Term {
  const [, digits = "", exponent = "", suffix = ""] = /^([\d.]+)(E[+-]?\d+)?(L|D|BD)?$/.exec(text.toUpperCase()) ?? [];
  if (!digits || (exponent && suffix === "BD")) throw new Untranslatable(`the number ${text}`);
  if (exponent || suffix === "D") return { sql: `CAST('${digits}${exponent}' AS DOUBLE)`, type: { kind: "double" } };
  const [whole = "", fraction] = digits.split(".");
  if (fraction === undefined && suffix !== "BD" && BigInt(whole) < 2n ** 63n) {
    const isLong = suffix === "L" || BigInt(whole) >= 2n ** 31n;
    return { sql: `CAST(${whole} AS ${isLong ? "BIGINT" : "INTEGER"})`, type: { kind: isLong ? "bigint" : "int" } };
  }
  const scale = fraction?.length ?? 0;
  return decimal(quoted(digits), Math.max(1, whole.length + scale), scale);
}

const TIMES = {
  date: { name: "DATE", pattern: /^\d{4}-\d\d-\d\d$/ },
  timestampNtz: { name: "TIMESTAMP", pattern: /^\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d{1,6})?)?$/ },
  timestamp: { name: "TIMESTAMPTZ", pattern: /^\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-]\d\d:\d\d)?)?$/ },
} as const;

export type TimeKind = keyof typeof TIMES;

/** An instant that names no zone is read in the writer's session, and ours is in UTC. */
export function timeLiteral({ text }: Term, kind: TimeKind): Term {
  const { name, pattern } = TIMES[kind];
  if (text === undefined || !pattern.test(text)) throw new Untranslatable(`a ${kind} that is not an ISO literal`);
  return { sql: `CAST(${quoted(text)} AS ${name})`, type: { kind } };
}

/** The digits before and after the point of an exact number. */
function digitsOf({ type }: Term): { whole: number; scale: number } | undefined {
  if (type?.kind === "decimal") return { whole: type.precision - type.scale, scale: type.scale };
  if (type?.kind === "int") return { whole: 10, scale: 0 };
  return type?.kind === "bigint" ? { whole: 19, scale: 0 } : undefined;
}

/** Through text, since DuckDB does not always round a decimal to the nearest double. */
export function toDouble(term: Term): Term {
  const sql = sqlOf(term, "int", "bigint", "decimal", "double");
  const exact = term.type?.kind === "decimal" ? `CAST(${sql} AS VARCHAR)` : sql;
  return { sql: `CAST(${exact} AS DOUBLE)`, type: { kind: "double" } };
}

/** Gives the terms the one type in which Spark compares them. */
export function unify(terms: readonly Term[]): Term[] {
  const typed = terms.filter(({ type }) => type);
  const kinds = new Set(typed.map(({ type }) => type?.kind));
  const time = (Object.keys(TIMES) as TimeKind[]).find((kind) => kinds.has(kind));
  if (time) {
    const asTime = (term: Term): Term => (term.text === undefined ? term : timeLiteral(term, time));
    return terms.map((term) => ({ sql: sqlOf(asTime(term), time), type: { kind: time } }));
  }
  if (kinds.has("double")) return terms.map(toDouble);
  const digits = typed.flatMap((term) => digitsOf(term) ?? []);
  if (digits.length > 0 && digits.length === typed.length) {
    const scale = Math.max(...digits.map((each) => each.scale));
    const precision = Math.max(...digits.map((each) => each.whole)) + scale;
    if (kinds.has("decimal")) return terms.map(({ sql }) => decimal(sql, precision, scale));
    return terms.map(({ sql }) => ({ sql, type: { kind: kinds.has("bigint") ? "bigint" : "int" } }));
  }
  if (kinds.size > 1) throw new Untranslatable(`a comparison of ${typed.map(nameOf).join(" with ")}`);
  return terms.map((term) => ({ sql: sqlOf(term, "string", "boolean", "binary"), type: typed[0]?.type }));
}

export function compare(left: Term, operator: string, right: Term): Term {
  const both = unify([left, right]);
  return boolean(both.map(({ sql }) => sql).join(` ${operator} `));
}

/** An overflow or a division by zero is an error, as it is in Spark's ANSI mode. */
export function arithmetic(left: Term, operator: string, right: Term): Term {
  const isDecimal = [left, right].some(({ type }) => type?.kind === "decimal");
  const [a, b] = [digitsOf(left), digitsOf(right)];
  if (isDecimal && a && b) {
    if (!"+-*".includes(operator)) throw new Untranslatable(`${operator} on decimals`);
    const scale = operator === "*" ? a.scale + b.scale : Math.max(a.scale, b.scale);
    const whole = operator === "*" ? a.whole + b.whole : Math.max(a.whole, b.whole);
    const wide = `${decimal(left.sql, MOST_DIGITS, a.scale).sql} ${operator} ${decimal(right.sql, MOST_DIGITS, b.scale).sql}`;
    return decimal(wide, whole + scale + 1, scale);
  }
  const [x, y] = (operator === "/" ? [left, right].map(toDouble) : unify([left, right])) as [Term, Term];
  const first = operator === "%" ? sqlOf(x, "int", "bigint") : sqlOf(x, "int", "bigint", "double");
  const second = "/%".includes(operator)
    ? `CASE WHEN ${y.sql} = 0 THEN error('division by zero') ELSE ${y.sql} END`
    : y.sql;
  if (x.type?.kind !== "int" && x.type?.kind !== "bigint")
    return { sql: `(${first} ${operator} ${second})`, type: x.type };
  // Through text, or DuckDB answers `x + 1 > 0` without adding, and an overflow goes unseen.
  const narrow = x.type.kind === "int" ? "INTEGER" : "BIGINT";
  return { sql: `CAST(CAST(${first} ${operator} ${second} AS VARCHAR) AS ${narrow})`, type: x.type };
}
