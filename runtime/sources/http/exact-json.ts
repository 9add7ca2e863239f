import { isLongNumber } from "../../define/number-text.js";

/** Fifteen digits always survive as a JavaScript number, unless the exponent is near its limits. */
const MAY_LOSE_DIGITS = /[\d.]{16}|\d[eE][+-]?\d{3}/;

/** The position after the string that opens at `start`. */
function endOfString(json: string, start: number): number {
  for (let end = json.indexOf('"', start + 1); ; end = json.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (json[end - 1 - backslashes] === "\\") backslashes++;
    if (backslashes % 2 === 0) return end + 1;
  }
}

export interface ExactJson<Body = unknown> {
  /** A number that would lose digits is given as its text. */
  readonly body: Body;
  /** If there is such a number: the same, as `JSON.parse` gives it. */
  readonly rounded?: Body;
}

export function parseExactly(json: string): ExactJson {
  // This also proves the text valid, which the search below relies on.
  const parsed: unknown = JSON.parse(json);
  if (!MAY_LOSE_DIGITS.test(json)) return { body: parsed };
  const quoteOrNumber = /"|-?\d[\d.eE+-]*/g;
  let quoted = "";
  let copied = 0;
  for (let match = quoteOrNumber.exec(json); match; match = quoteOrNumber.exec(json)) {
    const [token] = match;
    if (token === '"') quoteOrNumber.lastIndex = endOfString(json, match.index);
    else if (MAY_LOSE_DIGITS.test(token) && isLongNumber(token)) {
      quoted += `${json.slice(copied, match.index)}"${token}"`;
      copied = quoteOrNumber.lastIndex;
    }
  }
  return copied === 0 ? { body: parsed } : { body: JSON.parse(quoted + json.slice(copied)), rounded: parsed };
}
