// These decide the names of tables and columns in users' lakes, so their results must never change.
import { createHash } from "node:crypto";

/** `SalesYTD` is `sales_ytd`, and `CurrencyRateID` is `currency_rate_id`. */
export function snakeCase(name: string): string {
  const words = name
    .replace(/([\p{Ll}\d])(\p{Lu})/gu, "$1 $2")
    .replace(/(\p{Lu})(\p{Lu}(?!s\b)\p{Ll})/gu, "$1 $2")
    .match(/[\p{L}\p{M}\d]+/gu);
  return words?.join("_").toLowerCase() ?? "_";
}

/** By the regular rules alone. A name that looks plural already is left. */
export function plural(name: string): string {
  if (/(ss|us|is|x|z|ch|sh)$/.test(name)) return `${name}es`;
  if (/[^aeiou_]y$/.test(name)) return `${name.slice(0, -1)}ies`;
  return name.endsWith("s") ? name : `${name}s`;
}

/** An asset's name is ASCII: accents go, and a word in another script becomes a digest of itself. */
function asciiName(name: string): string {
  return snakeCase(name)
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/\W+/gu, (foreign) => createHash("sha256").update(foreign).digest("hex").slice(0, 8));
}

export function assetNames(prefix: string, schema: string, table: string): { raw: string; staging: string } {
  const raw = [prefix, asciiName(schema), asciiName(table)].join("_");
  return { raw, staging: plural(raw) };
}

/** The source's own name, but for the characters that Delta refuses. */
export function storableName(column: string): string {
  return column.replace(/[\s,;{}()=\0]/g, "_").replace(/^__+/, "_");
}
