import { sqlTokens } from "../../define/sql-tokens.js";
import { lineAt } from "../../project/declaration.js";

const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60]/u;

/** DuckDB places its caret by how wide the characters are in a terminal. */
const widthOf = (character: string): number => (/[\p{Cc}\p{Mn}]/u.test(character) ? 0 : WIDE.test(character) ? 2 : 1);

/** The text on each side of the caret in DuckDB's message. It quotes one line of the statement, cut short with dots. */
function quoteIn(message: string): { line: number; before: string; after: string } | undefined {
  const [, label = "", line, quoted = "", indent = ""] = /\n(LINE (\d+): )([^\n]*)\n( *)\^/.exec(message) ?? [];
  if (line === undefined) return undefined;
  let before = "";
  let width = label.length;
  for (const character of quoted) {
    width += widthOf(character);
    if (width > indent.length) break;
    before += character;
  }
  const after = quoted.slice(before.length).replace(/\.\.\.$/, "");
  return { line: Number(line), before: before.replace(/^\.\.\./, ""), after };
}

/** How many characters around `offset` agree with the quote. 0 if they part anywhere but at a parameter or an end of `sql`. */
function agreement(sql: string, offset: number, before: string, after: string): number {
  let [left, right] = [0, 0];
  while (right < after.length && sql[offset + right] === after[right]) right++;
  if (right < after.length && offset + right < sql.length && sql[offset + right] !== "$") return 0;
  while (left < before.length && sql[offset - left - 1] === before[before.length - left - 1]) left++;
  if (left < before.length && left < offset && !/\$\w+$/.test(sql.slice(0, offset - left))) return 0;
  return left + right;
}

/**
 * Where in the user's SQL an error of DuckDB points, if it points there. The statement that ran has our own text around
 * that SQL and values in place of its parameters, so the place is found by the text that DuckDB quotes.
 */
export function offsetInSql(message: string, sql: string): { offset: number; agreed: number } | undefined {
  const quote = quoteIn(message);
  const atEnd = { offset: sql.trimEnd().length, agreed: 1 };
  if (!quote) return message.includes("Parser Error: syntax error at end of input") ? atEnd : undefined;
  const { line, before, after } = quote;
  // A query that stops short is found out at the bracket that we put on the line after it.
  if (before === "" && after.startsWith(")") && line > lineAt(sql, sql.length) + 1) return atEnd;
  let best: { offset: number; agreed: number } | undefined;
  for (let offset = 0; offset <= sql.length; offset++) {
    const agreed = agreement(sql, offset, before, after);
    if (agreed === 0 || agreed < (best?.agreed ?? 0)) continue;
    // Of lines that read alike, it is the nearest to the statement's line, which may count one of ours.
    const isNearer = best !== undefined && lineAt(sql, best.offset) < line - 1 && lineAt(sql, offset) <= line;
    if (agreed !== best?.agreed || isNearer) best = { offset, agreed };
  }
  return best;
}

/** DuckDB does not say which PIVOT lacks its list, so this is the first with no IN before its USING. */
export function openPivotIn(sql: string): { offset: number; agreed: number } | undefined {
  const tokens = sqlTokens(sql).filter(({ text }) => /^(pivot|pivot_wider|in|using)$/i.test(text));
  const pivot = tokens.find(({ text }, at) => /^pivot/i.test(text) && tokens[at + 1]?.text.toLowerCase() !== "in");
  return pivot && { offset: pivot.start, agreed: 1 };
}
