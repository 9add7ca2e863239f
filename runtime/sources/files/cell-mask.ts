// Number formats that make a number into a code, as `00000-000` does for a postal code.

/** Writes plain digits, with or without a fraction, as the format shows them. Undefined where it shows a quantity. */
export type Mask = (digits: string) => string | undefined;

const TOKEN = /"[^"]*"|\[[^\]]*\]|[\\_*].|./gs;
const GROUPS_THOUSANDS = /^#+([\s.,'’]#{2,3})*[\s.,'’]##[#0]$/;

const isDigit = (token: string): boolean => token === "0" || token === "#";

function literalOf(token: string): string {
  if (/^[[_*]/.test(token)) return "";
  return token.startsWith('"') ? token.slice(1, -1) : token.replace(/^\\/, "");
}

function fill(tokens: readonly string[], digits: string): string {
  const first = tokens.findIndex(isDigit);
  let rest = digits;
  let text = "";
  for (let index = tokens.length - 1; index >= 0; index--) {
    const token = tokens[index] as string;
    if (!isDigit(token)) {
      text = literalOf(token) + text;
      continue;
    }
    // The first place takes all the digits that are left.
    const taken = index === first ? rest : rest.slice(-1);
    rest = rest.slice(0, -1);
    text = taken + text;
  }
  return text;
}

function sectionMask(tokens: readonly string[]): Mask | undefined {
  if (tokens.some((token) => /^[,%?@eE]$|\p{Sc}(?!-\w+\]$)/u.test(token))) return undefined;
  const hasPoint = tokens.filter((token) => token === ".").length === 1;
  const point = hasPoint ? tokens.indexOf(".") : tokens.length;
  const whole = tokens.slice(0, point);
  const afterPoint = tokens.slice(point + 1);
  const width = whole.filter(isDigit).join("").replace(/^#+/, "").length;
  const inner = whole.slice(whole.findIndex(isDigit), whole.findLastIndex(isDigit) + 1);
  const shape = inner.map(literalOf).join("");
  const isSplit = /[^#0]/.test(shape) && !GROUPS_THOUSANDS.test(shape) && !inner.includes("/") && !hasPoint;
  if (width < 2 && !isSplit) return undefined;
  const places = afterPoint.filter((token) => token === "0").length;
  const ending = afterPoint.map((token) => (isDigit(token) ? "" : literalOf(token))).join("");
  return (digits) => {
    const [integer = "", fraction = ""] = digits.split(".");
    // A spreadsheet would round a fraction that has no place.
    if (fraction !== "" && !isDigit(whole.at(-1) ?? "")) return undefined;
    const decimals = fraction.padEnd(places, "0");
    return fill(whole, integer.padStart(width, "0")) + (decimals && `.${decimals}`) + ending;
  };
}

function conditionOf(tokens: readonly string[]): (number: number) => boolean {
  const [, signs, limit] = tokens.map((token) => /^\[([<>=]+)(.+)\]$/.exec(token)).find(Boolean) ?? [];
  if (!signs) return () => true;
  return (number) => signs.includes(number < Number(limit) ? "<" : number > Number(limit) ? ">" : "=");
}

/** Undefined for a format that only ever shows a quantity. */
export function maskOf(code: string): Mask | undefined {
  const parts: string[][] = [[]];
  for (const token of code.match(TOKEN) ?? []) {
    if (token === ";") parts.push([]);
    else parts.at(-1)?.push(token);
  }
  const sections = parts.map((tokens) => ({ applies: conditionOf(tokens), mask: sectionMask(tokens) }));
  if (!sections.some(({ mask }) => mask)) return undefined;
  return (digits) => sections.find(({ applies }) => applies(Number(digits)))?.mask?.(digits);
}
