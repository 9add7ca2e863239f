// Pieces of the SQL that reads values out of text.
import { literal } from "../../engines/duckdb/sql-text.js";

/** Starts a value that the file held as a number or a date. Unicode sets this character aside for such uses. */
export const NATIVE = "\uFDD0";

export const matches = (text: string, pattern: string): string => `regexp_full_match(${text}, ${literal(pattern)})`;

export const replaced = (text: string, pattern: string, replacement: string, flags = ""): string =>
  `regexp_replace(${text}, ${literal(pattern)}, ${literal(replacement)}, '${flags}')`;

export const trimmed = (text: string): string => `trim(${text}, ${literal(" \t\r\n\u00A0\u202F\u3000")})`;

export const isNative = (text: string): string => `starts_with(${text}, '${NATIVE}')`;

export const unmarked = (text: string): string => `ltrim(${text}, '${NATIVE}')`;

/** Works a value out once, however often the body uses it, and only for the rows that reach it. */
export const bound = (name: string, value: string, body: string): string =>
  `list_transform([${value}], lambda ${name}: ${body})[1]`;

/** DuckDB turns a long `IN` into a join, which every row pays for, whatever `CASE` it is in. */
export const isOneOf = (text: string, choices: readonly string[]): string =>
  `list_contains([${choices.map(literal).join(", ")}], ${text})`;

export function booleanValue(text: string): string {
  const word = `lower(${trimmed(unmarked(text))})`;
  return `CASE WHEN ${text} = 'true' THEN true WHEN ${text} = 'false' THEN false
    WHEN ${isOneOf(word, ["true", "t", "yes", "y", "1"])} THEN true WHEN ${isOneOf(word, ["false", "f", "no", "n", "0"])} THEN false END`;
}
