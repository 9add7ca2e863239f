export type EngineName = "duckdb" | "spark";

export interface SqlToken {
  readonly kind: "word" | "identifier" | "string" | "number" | "parameter" | "symbol";
  readonly text: string;
  readonly start: number;
}

const LETTER = String.raw`A-Za-z_\u0080-\uffff`;
type Patterns = readonly (readonly [SqlToken["kind"] | "blank", RegExp])[];

const DUCKDB_PATTERNS: Patterns = [
  ["blank", /[ \t\r\n\f]+|--[^\n\r]*/y],
  ["string", /[eE]'(?:[^'\\]+|\\[\s\S]|'')*'?|'(?:[^']+|'')*'?/y],
  ["string", new RegExp(String.raw`\$([${LETTER}][${LETTER}\d]*|)\$[\s\S]*?(?:\$\1\$|$)`, "y")],
  ["identifier", /"(?:[^"]+|"")*"?/y],
  ["parameter", new RegExp(String.raw`\$[${LETTER}\d]+`, "y")],
  ["number", /(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d+)?/y],
  ["word", new RegExp(String.raw`[${LETTER}][${LETTER}\d$]*`, "y")],
  ["symbol", /->>?|::|:=|=>|<=>|<->|<>|[<>!=]=|\|\||&&|\*\*|\/\/|<<|>>|[\s\S]/y],
];

/** In Spark's SQL double quotes make a string, a backslash escapes, and a number may end in letters. */
const SPARK_PATTERNS: Patterns = [
  ["blank", /[ \t\r\n\f]+|--(?:\\\n|[^\n\r])*/y],
  ["string", /[rR]'[^']*'?|[rR]"[^"]*"?|'(?:[^'\\]+|\\[\s\S]|'')*'?|"(?:[^"\\]+|\\[\s\S]|"")*"?/y],
  ["identifier", /`(?:[^`]+|``)*`?/y],
  ["parameter", new RegExp(String.raw`\$[${LETTER}\d]+`, "y")],
  ["number", /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\w*/y],
  ["word", new RegExp(String.raw`[${LETTER}][${LETTER}\d]*`, "y")],
  ["symbol", /->|::|=>|<=>|<>|[<>!=]=|\|[|>]|<<|>>>?|[\s\S]/y],
];

/** Block comments nest, which a pattern cannot follow. */
function endOfBlockComment(sql: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return sql.length;
}

function split(sql: string, engine: EngineName | undefined): SqlToken[] {
  const tokens: SqlToken[] = [];
  let start = 0;
  while (start < sql.length) {
    if (sql.startsWith("/*", start)) {
      start = endOfBlockComment(sql, start);
      continue;
    }
    for (const [kind, pattern] of engine === "spark" ? SPARK_PATTERNS : DUCKDB_PATTERNS) {
      pattern.lastIndex = start;
      const text = pattern.exec(sql)?.[0];
      if (!text) continue;
      if (kind !== "blank") tokens.push({ kind, text, start });
      start += text.length;
      break;
    }
  }
  while (tokens.at(-1)?.text === ";") tokens.pop();
  return tokens;
}

/** A query is split when it is declared, hashed and bound, so the latest texts are kept, up to this many characters. */
const MOST_KEPT = 2_000_000;
const kept = new Map<string, readonly SqlToken[]>();
let keptLength = 0;

/** The SQL without comments, layout and closing semicolons. Ledgers hash this, so the splitting must not change. */
export function sqlTokens(sql: string, engine?: EngineName): readonly SqlToken[] {
  if (engine === "spark" || sql.length > MOST_KEPT) return split(sql, engine);
  const known = kept.get(sql);
  if (known) return known;
  if (keptLength + sql.length > MOST_KEPT) {
    kept.clear();
    keptLength = 0;
  }
  const tokens = split(sql, engine);
  kept.set(sql, tokens);
  keptLength += sql.length;
  return tokens;
}

/** Where the text ends its statement, or fails to pair a parenthesis. Undefined if it can stand between parentheses. */
export function breakIn(sql: string, engine?: EngineName): number | undefined {
  const tokens = sqlTokens(sql, engine);
  const open: number[] = [];
  for (const { text, start } of tokens) {
    if (text === "(") open.push(start);
    if (text === ";" || (text === ")" && open.pop() === undefined)) return start;
  }
  return tokens.length > 0 ? open.at(-1) : 0;
}

export const isOneExpression = (sql: string, engine?: EngineName): boolean => breakIn(sql, engine) === undefined;

export function sqlParameters(sql: string, engine?: EngineName): string[] {
  return sqlTokens(sql, engine).flatMap(({ kind, text }) => (kind === "parameter" ? [text.slice(1)] : []));
}

/** Every name in the text, in lower case and without its quotes. */
export function sqlNames(sql: string, engine?: EngineName): Set<string> {
  const names = new Set<string>();
  for (const { kind, text } of sqlTokens(sql, engine)) {
    if (kind === "word") names.add(text.toLowerCase());
    if (kind === "identifier")
      names.add(text.slice(1, -1).replaceAll(text.charAt(0).repeat(2), text.charAt(0)).toLowerCase());
  }
  return names;
}

/** The text up to its last token, with each `$name` replaced by `literalFor(name)`. */
export function substituteParameters(sql: string, literalFor: (name: string) => string, engine?: EngineName): string {
  let result = "";
  let copied = 0;
  for (const { kind, text, start } of sqlTokens(sql, engine)) {
    result += sql.slice(copied, start) + (kind === "parameter" ? literalFor(text.slice(1)) : text);
    copied = start + text.length;
  }
  return result;
}
