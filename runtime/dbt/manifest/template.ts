import { type SqlToken, sqlTokens } from "../../define/sql-tokens.js";
import type { Template } from "./nodes.js";

/** One way in which compiled SQL may spell a parent, as tokens. */
export interface Spelling {
  readonly node: string;
  readonly tokens: readonly SqlToken[];
}

/** The words that can follow a table without being its alias. */
const AFTER_A_TABLE = new Set(
  `anti asof cross except fetch for from full group having inner intersect join left limit natural offset on order pivot
   positional qualify right select semi tablesample union unpivot using where window`.split(/\s+/),
);

/** The tokens of a schema, a dot and a table. */
const SHORT_NAME = 3;

const READS_FILES = /^(read_\w+|\w+_scan|parquet_\w+|glob|sniff_csv)$/;

/** A word or a quoted name, as DuckDB compares it. */
function nameOf(token: SqlToken | undefined): string | undefined {
  if (token?.kind === "identifier") return token.text.slice(1, -1).replaceAll('""', '"').toLowerCase();
  return token?.kind === "word" ? token.text.toLowerCase() : undefined;
}

const wordOf = (token: SqlToken | undefined): string => (token?.kind === "word" ? token.text.toLowerCase() : "");

/** Whether a table stands at this place: after FROM or JOIN, or after a comma in their clause. */
function isTableAt(tokens: readonly SqlToken[], at: number): boolean {
  const opensTables = (place: number): boolean =>
    ["from", "join"].includes(wordOf(tokens[place])) && wordOf(tokens[place - 1]) !== "distinct";
  if (tokens[at - 1]?.text !== ",") return opensTables(at - 1);
  for (let place = at - 2, depth = 0; place >= 0 && depth >= 0; place--) {
    const { text } = tokens[place] as SqlToken;
    if (/^[)\]}]$/.test(text)) depth++;
    else if (/^[([{]$/.test(text)) depth--;
    else if (depth === 0 && opensTables(place)) return true;
    else if (depth === 0 && ["select", "by", "values"].includes(wordOf(tokens[place]))) return false;
  }
  return false;
}

function isSpeltAt(tokens: readonly SqlToken[], at: number, spelling: Spelling): boolean {
  const isSame = spelling.tokens.every((wanted, offset) => {
    const token = tokens[at + offset];
    const name = nameOf(wanted);
    return name === undefined ? token?.text === wanted.text : nameOf(token) === name;
  });
  if (!isSame || spelling.tokens.length > SHORT_NAME) return isSame;
  // Anywhere else, `main.orders` may be a column and 'orders.csv' a plain text.
  return isTableAt(tokens, at) || tokens[at + spelling.tokens.length]?.text === ".";
}

function hasAlias(before: SqlToken | undefined, after: SqlToken | undefined): boolean {
  if (before?.text === ":" || after?.kind === "identifier") return true;
  return after?.kind === "word" && !AFTER_A_TABLE.has(wordOf(after));
}

/** Whether the name at this place starts `name [(columns)] [USING KEY (columns)] AS [[NOT] MATERIALIZED] (`. */
function isCteAt(tokens: readonly SqlToken[], at: number): boolean {
  if (tokens[at - 1]?.text !== "," && !["with", "recursive"].includes(wordOf(tokens[at - 1]))) return false;
  let next = at + 1;
  const skipList = (): void => {
    if (tokens[next]?.text === "(") while (next < tokens.length && tokens[next++]?.text !== ")");
  };
  skipList();
  if (wordOf(tokens[next]) === "using") {
    next += 2;
    skipList();
  }
  const after = tokens[next + 1];
  return wordOf(tokens[next]) === "as" && (after?.text === "(" || ["not", "materialized"].includes(wordOf(after)));
}

/** Whether the string at this place names a file: in place of a table, or as a reader's first argument or in its list. */
function isFileAt(tokens: readonly SqlToken[], at: number): boolean {
  if (isTableAt(tokens, at)) return /\.[a-z]\w+'$/i.test(tokens[at]?.text ?? "");
  let first = at;
  while (tokens[first - 1]?.text === "," && tokens[first - 2]?.kind === "string") first -= 2;
  if (tokens[first - 1]?.text === "[") first--;
  else if (first !== at) return false;
  return tokens[first - 1]?.text === "(" && READS_FILES.test(wordOf(tokens[first - 2]));
}

function localPathAt(tokens: readonly SqlToken[], at: number): string | undefined {
  const text = tokens[at]?.text ?? "";
  if (!text.startsWith("'") || !isFileAt(tokens, at)) return undefined;
  const path = text.slice(1, -1).replaceAll("''", "'");
  return /^(~|\w+:\/\/)/.test(path) ? undefined : path;
}

/** Cuts SQL at its parents and its local paths. It goes by tokens, so that other strings and comments stay as they are. */
export function templateOf(sql: string, spellings: readonly Spelling[]): Template {
  const tokens = sqlTokens(sql);
  const parts: Template["parts"][number][] = [];
  const ctes = new Set<string>();
  let copied = sql.length - sql.trimStart().length;
  const cut = (first: SqlToken, last: SqlToken, part: Template["parts"][number]): void => {
    parts.push(sql.slice(copied, first.start), part);
    copied = last.start + last.text.length;
  };
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] as SqlToken;
    const before = tokens[at - 1];
    const spelling = before?.text === "." ? undefined : spellings.find((each) => isSpeltAt(tokens, at, each));
    if (spelling) {
      at += spelling.tokens.length - 1;
      const after = tokens[at + 1];
      const asTable = hasAlias(before, after) ? "aliased table" : "table";
      cut(token, tokens[at] as SqlToken, { node: spelling.node, as: after?.text === "." ? "qualifier" : asTable });
      continue;
    }
    const path = localPathAt(tokens, at);
    if (path !== undefined) cut(token, token, { path });
    const name = nameOf(token);
    if (name !== undefined && isCteAt(tokens, at)) ctes.add(name);
  }
  const last = tokens.at(-1);
  parts.push(sql.slice(copied, last ? last.start + last.text.length : 0));
  return { parts, ctes: [...ctes] };
}
