import type { ResultColumn } from "../engines/duckdb/engine.js";
import { duckdb } from "../engines/duckdb/library.js";
import { type QueryResult, toJsonValue } from "./query.js";

/** One value as text. Nested ones are JSON. */
export function cellText(value: unknown): string {
  const plain = toJsonValue(value);
  return typeof plain === "object" ? JSON.stringify(plain) : String(plain);
}

export function isNumeric({ type }: ResultColumn): boolean {
  return /INT$|INTEGER|DECIMAL|DOUBLE|FLOAT/.test(duckdb().DuckDBTypeId[type.typeId] as string);
}

/** Null is an empty field, and empty text is two quotes. Text that starts like a formula is escaped for spreadsheets. */
export function csvField(value: unknown, numeric: boolean): string {
  if (value === null) return "";
  const text = cellText(value);
  const safe = !numeric && /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return safe === "" || /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export async function* csvText({ columns, batches }: QueryResult): AsyncGenerator<string> {
  const numeric = columns.map(isNumeric);
  yield `${columns.map(({ name }) => csvField(name, false)).join(",")}\n`;
  for await (const batch of batches) {
    yield batch
      .map((row) => `${columns.map(({ name }, index) => csvField(row[name], numeric[index] === true)).join(",")}\n`)
      .join("");
  }
}
