import type { Token } from "./tokens.js";

/** The words that can stand before a bracket that is no call. */
const KEYWORDS = new Set(
  "and as assert async await case del elif else except for from if in is lambda match not or raise return while with yield".split(
    " ",
  ),
);

const ENCODING = /^(?:[ \t\f]*(?:#.*)?\r?\n)??[ \t\f]*#.*?coding[:=][ \t]*([-\w.]+)/;

interface Bracket {
  /** Whether a comma at its end changes nothing. In `(a,)` and `table[a,]` it makes a tuple. */
  isCommaSpare: boolean;
  hasLambda: boolean;
}

function withPlainQuotes(text: string): string {
  const [, prefix, , content] = /^([a-z]*)('''|"""|'|")([^'"]*)\2$/i.exec(text) ?? [];
  return prefix === undefined ? text : `${prefix.toLowerCase()}"${content}"`;
}

function opened(bracket: string, before = ""): Bracket {
  const followsValue = /[\w\x80-\xff)\]}'"]$/.test(before) && !KEYWORDS.has(before);
  const isCommaSpare =
    bracket === "{" || (bracket === "(" ? followsValue : !followsValue && !/^(\.|match)$/.test(before));
  return { isCommaSpare, hasLambda: false };
}

/** What counts of a module: its tokens, without the choice of quotes and the closing commas that a formatter changes. */
export function pythonOutline(source: string, tokens: readonly Token[]): string[] {
  // The one comment that changes what the strings mean.
  const encoding = ENCODING.exec(source)?.[1]?.toLowerCase();
  const outline = encoding && !/^utf[-_]?8$/.test(encoding) ? [`#${encoding}`] : [];
  const brackets: Bracket[] = [];
  for (const [index, { text }] of tokens.entries()) {
    const inside = brackets.at(-1);
    if (/^[([{]$/.test(text)) brackets.push(opened(text, tokens[index - 1]?.text));
    if (/^[)\]}]$/.test(text)) brackets.pop();
    if (inside && text === "lambda") inside.hasLambda = true;
    if (inside && text === ",") {
      if (inside.isCommaSpare && /^[)\]}]$/.test(tokens[index + 1]?.text ?? "")) continue;
      inside.isCommaSpare ||= !inside.hasLambda;
    }
    outline.push(withPlainQuotes(text));
  }
  return outline;
}
