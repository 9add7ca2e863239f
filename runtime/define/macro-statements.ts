// Reads CREATE MACRO statements from their tokens. DuckDB gives no parse of them, and a status must not start it.
import { placeNote } from "./sql-origins.js";
import { type SqlToken, sqlTokens } from "./sql-tokens.js";
import { refuse } from "./validation.js";

/** A macro may have several, which differ in their parameters. */
export interface Overload {
  readonly parameters: readonly { readonly name: string; readonly fallback: string | undefined }[];
  readonly isTable: boolean;
  readonly body: string;
}

/** It is plain data, since the SQL console's process is sent it. */
export interface Macro {
  /** In lower case. */
  readonly name: string;
  /** As it is written. */
  readonly statement: string;
  /** The statement from the name on. */
  readonly definition: string;
  readonly overloads: readonly Overload[];
  /** From `placeNote`. */
  readonly place: string;
}

type Tokens = readonly SqlToken[];

const HEAD = /^create (or replace )?(temp(orary)? )?(macro|function) (if not exists )?/;
const EXAMPLE = "CREATE MACRO cents(x) AS round(x * 100)";

const wordOf = (token: SqlToken | undefined): string => token?.text.toLowerCase() ?? "";

/** The name that a token spells, in lower case. */
export function nameIn(token: SqlToken | undefined): string | undefined {
  if (token?.kind === "identifier") return wordOf(token).slice(1, -1).replaceAll('""', '"');
  return token?.kind === "word" ? wordOf(token) : undefined;
}

const depthChange = ({ text }: SqlToken): number => Number(/^[([{]$/.test(text)) - Number(/^[)\]}]$/.test(text));

/** The position of the bracket that closes the one at `open`, or -1. */
export function closing(tokens: Tokens, open: number): number {
  let depth = 0;
  for (let at = open; at < tokens.length; at++) {
    depth += depthChange(tokens[at] as SqlToken);
    if (depth === 0) return at;
  }
  return -1;
}

/** Splits at the separators that no bracket encloses. */
function split(tokens: Tokens, isSeparator: (at: number) => boolean): Tokens[] {
  const parts: SqlToken[][] = [[]];
  let depth = 0;
  for (const [at, token] of tokens.entries()) {
    depth += depthChange(token);
    if (depth === 0 && isSeparator(at)) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts.filter((part) => part.length > 0);
}

function textOf(sql: string, tokens: Tokens): string {
  const last = tokens.at(-1);
  return last ? sql.slice(tokens[0]?.start, last.start + last.text.length) : "";
}

/** The position of the AS after a list of parameters that opens at `open`, or -1 if there is none. */
function endOfParameters(tokens: Tokens, open: number): number {
  const after = tokens[open]?.text === "(" ? closing(tokens, open) + 1 : 0;
  return after > 0 && wordOf(tokens[after]) === "as" ? after : -1;
}

/** In a select list, `, (a) AS b` is a column. After the AS of an overload comes more than a name. */
function startsOverload(tokens: Tokens, at: number, isTable: boolean): boolean {
  const as = tokens[at]?.text === "," ? endOfParameters(tokens, at + 1) : -1;
  return as > 0 && (!isTable || wordOf(tokens[as + 1]) === "table");
}

function overloadOf(sql: string, tokens: Tokens): Overload | undefined {
  const as = endOfParameters(tokens, 0);
  const isTable = wordOf(tokens[as + 1]) === "table";
  const body = textOf(sql, tokens.slice(as + (isTable ? 2 : 1)));
  if (as < 0 || body === "") return undefined;
  const list = tokens.slice(1, as - 1);
  const parameters = split(list, (at) => list[at]?.text === ",").map((parameter) => {
    const sign = parameter.findIndex(({ text }) => text === ":=" || text === "=>");
    return {
      name: nameIn(parameter[0]) ?? "",
      fallback: sign < 0 ? undefined : textOf(sql, parameter.slice(sign + 1)),
    };
  });
  return { parameters, isTable, body };
}

function macroOf(sql: string, tokens: Tokens): Macro {
  const place = placeNote(sql, tokens[0]?.start ?? 0);
  const start = JSON.stringify(textOf(sql, tokens).split("\n", 1)[0]?.slice(0, 60));
  const head = HEAD.exec(`${tokens.slice(0, 8).map(wordOf).join(" ")} `)?.[0];
  if (head === undefined) refuse(`macros holds only statements such as ${EXAMPLE}, and ${start} is none${place}.`);
  const named = tokens.slice(head.split(" ").length - 1);
  const [name, rest] = [nameIn(named[0]), named.slice(1)];
  if (rest[0]?.text === ".") refuse(`the macro in ${start} cannot be in a schema${place}. Give it a plain name.`);
  const isTable = wordOf(rest[endOfParameters(rest, 0) + 1]) === "table";
  const overloads = split(rest, (at) => startsOverload(rest, at, isTable)).map((each) => overloadOf(sql, each));
  if (!name || overloads.length === 0 || !overloads.every((overload) => overload !== undefined))
    refuse(`the macro in ${start} needs a name, its parameters, AS and a body, as in ${EXAMPLE}${place}.`);
  const next = rest.find(
    (token, at) =>
      wordOf(token) === "create" &&
      rest[at - 1]?.text !== "." &&
      /^(or|temp|temporary|macro|function)$/.test(wordOf(rest[at + 1])),
  );
  if (next)
    refuse(`macro "${name}" needs a semicolon, or a closing bracket, before the next${placeNote(sql, next.start)}.`);
  return { name, statement: textOf(sql, tokens), definition: textOf(sql, named), overloads, place };
}

export function macrosIn(sql: string): Macro[] {
  const tokens = sqlTokens(sql);
  const statements: SqlToken[][] = [[]];
  for (const token of tokens) {
    if (token.text === ";") statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements.filter((statement) => statement.length > 0).map((statement) => macroOf(sql, statement));
}
