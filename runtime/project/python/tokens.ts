/** A token of Python. The end of a statement and a change of indentation are tokens too. */
export interface Token {
  readonly text: string;
  readonly line: number;
}

export const NEWLINE = "\n";
const INDENT = "\n>";
const DEDENT = "\n<";

const STRING_START = /(?:[rR][bBfFtT]?|[bBfFtT][rR]?|[uU])?("""|'''|"|')/y;
const WORD = /[\w\x80-\xff]+/y;
const OPERATOR = /\*\*=?|\/\/=?|<<=?|>>=?|->|[-+*/%&|^@<>=!:]=|./sy;
const COMMENT = /#[^\n]*/y;
const SPACE = /[ \t\f]*/y;

class Unreadable extends Error {}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** `at` is just inside the brace of an f-string's field, which may hold strings in the same quotes. */
function endOfField(text: string, at: number): number {
  let depth = 0;
  let isInFormat = false;
  while (at < text.length) {
    const character = text[at] as string;
    if (character === "}" && depth === 0) return at + 1;
    if (isInFormat) {
      at = character === "{" ? endOfField(text, at + 1) : at + 1;
      continue;
    }
    if ("([{".includes(character)) depth++;
    if (")]}".includes(character)) depth--;
    isInFormat = character === ":" && depth === 0;
    at = endOfString(text, at) ?? at + ((matchAt(COMMENT, text, at) ?? matchAt(WORD, text, at))?.[0].length ?? 1);
  }
  throw new Unreadable();
}

/** Undefined if no string starts there. */
function endOfString(text: string, start: number): number | undefined {
  const [opening, quote = ""] = matchAt(STRING_START, text, start) ?? [];
  if (opening === undefined) return undefined;
  const hasFields = /[ft]/i.test(opening);
  let at = start + opening.length;
  while (at < text.length) {
    if (text.startsWith(quote, at)) return at + quote.length;
    if (text[at] === "\n" && quote.length === 1) break;
    if (text[at] === "\\") at += text[at + 1] === "{" ? 1 : 2;
    else if (hasFields && text[at] === "{") at = text[at + 1] === "{" ? at + 2 : endOfField(text, at + 1);
    else at++;
  }
  throw new Unreadable();
}

function widthOf(space: string): number {
  let width = 0;
  for (const character of space.slice(space.lastIndexOf("\f") + 1)) width += character === "\t" ? 8 - (width % 8) : 1;
  return width;
}

/** The tokens that lead from the open blocks, by their widths, to a line of this width. */
function changeIndentation(blocks: number[], width: number): string[] {
  if (width > (blocks.at(-1) ?? 0)) {
    blocks.push(width);
    return [INDENT];
  }
  const closed = blocks.splice(blocks.findLastIndex((each) => each <= width) + 1);
  if (width !== (blocks.at(-1) ?? 0)) throw new Unreadable();
  return closed.map(() => DEDENT);
}

function readTokens(text: string): Token[] {
  const tokens: Token[] = [];
  const blocks: number[] = [];
  let line = 1;
  let depth = 0;
  let isInStatement = false;
  for (let at = 0; at < text.length; ) {
    const space = matchAt(SPACE, text, at)?.[0] ?? "";
    at += space.length;
    at += matchAt(COMMENT, text, at)?.[0].length ?? 0;
    if (text[at] === "\n") {
      if (isInStatement && depth === 0) tokens.push({ text: NEWLINE, line });
      isInStatement &&= depth > 0;
      at++;
      line++;
      continue;
    }
    if (!isInStatement)
      for (const change of changeIndentation(blocks, widthOf(space))) tokens.push({ text: change, line });
    isInStatement = true;
    const isContinued = text.startsWith("\\\n", at);
    const length = isContinued ? 2 : ((matchAt(WORD, text, at) ?? matchAt(OPERATOR, text, at))?.[0].length ?? 1);
    const token = text.slice(at, endOfString(text, at) ?? at + length);
    if (!isContinued) tokens.push({ text: token, line });
    if (/^[([{]$/.test(token)) depth++;
    if (/^[)\]}]$/.test(token)) depth--;
    at += token.length;
    line += token.split("\n").length - 1;
  }
  if (depth !== 0) throw new Unreadable();
  return tokens;
}

/** `source` has one character for each byte. Undefined if its strings, brackets or indentation are broken. */
export function pythonTokens(source: string): Token[] | undefined {
  try {
    return readTokens(`${source.replace(/^\xef\xbb\xbf/, "").replace(/\r\n?/g, "\n")}\n`);
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}
