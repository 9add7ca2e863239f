/* The functions and patterns of Spark's SQL that DuckDB can be made to work out in the same way. */
import { boolean, quoted, sqlOf, type Term, toDouble, Untranslatable, unify } from "./terms.js";

const text = (term: Term): string => sqlOf(term, "string");
const string = (sql: string): Term => ({ sql, type: { kind: "string" } });
const int = (sql: string): Term => ({ sql: `CAST(${sql} AS INTEGER)`, type: { kind: "int" } });

/** Java maps these letters to several, or by their place in a word, and DuckDB does not. */
const SPECIAL_CASING = { upper: "[ßŉǰΐΰևẖ-ẚὐ-ῼﬀ-ﬗ]", lower: "[İΣ]" };

function changeCase(name: keyof typeof SPECIAL_CASING, term: Term): Term {
  const refusal = `error('${name}() of a letter whose case only Spark can change')`;
  const isSpecial = `regexp_matches(${text(term)}, '${SPECIAL_CASING[name]}')`;
  return string(`CASE WHEN ${isSpecial} THEN ${refusal} ELSE ${name}(${term.sql}) END`);
}

const length = (term: Term): Term => int(`length(${text(term)})`);
const size = (term: Term): Term => int(`len(${sqlOf(term, "array")})`);
const datePart = (part: string) => (term: Term) => int(`${part}(${sqlOf(term, "date", "timestamp", "timestampNtz")})`);

/** By name. Each takes as many arguments as it has parameters. */
const FUNCTIONS = new Map<string, (first: Term, second: Term) => Term>(
  Object.entries({
    length,
    char_length: length,
    character_length: length,
    size,
    cardinality: size,
    array_size: size,
    year: datePart("year"),
    month: datePart("month"),
    day: datePart("day"),
    upper: (term: Term) => changeCase("upper", term),
    lower: (term: Term) => changeCase("lower", term),
    trim: (term: Term) => string(`trim(${text(term)}, ' ')`),
    ltrim: (term: Term) => string(`ltrim(${text(term)}, ' ')`),
    rtrim: (term: Term) => string(`rtrim(${text(term)}, ' ')`),
    abs: (term: Term) => ({ sql: `abs(${sqlOf(term, "int", "bigint", "decimal", "double")})`, type: term.type }),
    isnull: (term: Term) => boolean(`${term.sql} IS NULL`),
    isnotnull: (term: Term) => boolean(`${term.sql} IS NOT NULL`),
    isnan: (term: Term) => boolean(`coalesce(isnan(${toDouble(term).sql}), false)`),
    startswith: (term: Term, part: Term) => boolean(`starts_with(${text(term)}, ${text(part)})`),
    endswith: (term: Term, part: Term) => boolean(`ends_with(${text(term)}, ${text(part)})`),
    contains: (term: Term, part: Term) => boolean(`contains(${text(term)}, ${text(part)})`),
  }),
);

export function call(name: string, terms: readonly Term[]): Term {
  if (["coalesce", "nvl", "ifnull"].includes(name)) {
    const alike = unify(terms);
    return { sql: `coalesce(${alike.map(({ sql }) => sql).join(", ")})`, type: alike[0]?.type };
  }
  const known = FUNCTIONS.get(name);
  if (known?.length !== terms.length) throw new Untranslatable(`the function ${name}`);
  return known(...(terms as [Term, Term]));
}

export function like(term: Term, { text: pattern }: Term): Term {
  if (pattern === undefined || !/^([^\\]|\\[\\%_])*$/.test(pattern)) throw new Untranslatable("that pattern of LIKE");
  return boolean(`${text(term)} LIKE ${quoted(pattern)} ESCAPE '\\'`);
}

const LINE_ENDS = String.raw`\n\r\x{85}\x{2028}\x{2029}`;
/** What Java means by these, in DuckDB's regular expressions. */
const JAVA_MEANINGS = new Map([
  [".", `[^${LINE_ENDS}]`],
  ["$", String.raw`(?:\r\n|[${LINE_ENDS}])?$`],
  ["\\s", String.raw`[\s\x0B]`],
  ["\\S", String.raw`[^\s\x0B]`],
]);
const ESCAPE = String.raw`\\[dDwW!-/:-@[-\x60{-~]`;
const PATTERN_PART = new RegExp(
  [
    String.raw`\[\^?(?:${ESCAPE}|[^\\[\]&])+\]`,
    ESCAPE,
    String.raw`\\[sS]`,
    String.raw`\((?:\?:|(?!\?))`,
    String.raw`(?:[*+?]|\{\d{1,3}(?:,\d{0,3})?\})(?!\+)`,
    String.raw`\$$`,
    String.raw`[^\\[({*+?$]`,
  ].join("|"),
  "gy",
);

export function rlike(term: Term, { text: pattern }: Term): Term {
  const parts = pattern?.match(PATTERN_PART) ?? [];
  if (parts.join("") !== pattern) throw new Untranslatable("that pattern of RLIKE");
  const translated = parts.map((part) => JAVA_MEANINGS.get(part) ?? part).join("");
  return boolean(`regexp_matches(${text(term)}, ${quoted(translated)})`);
}
