import { containsKind, type DataType, isNested, jsonAsText, WHOLE_SIZES } from "../define/data-type.js";
import type { Delivery } from "../define/destination.js";
import { identifier, sqlType } from "../engines/duckdb/sql-text.js";

export const isNumber = ({ kind }: DataType): boolean =>
  kind in WHOLE_SIZES || kind === "decimal" || kind === "float" || kind === "double";

/** The rows in batches, each as its values in the columns' order. JSON stays text, since parsing it could round it. */
export async function* valuesOf({ columns, query, rows, read, progress }: Delivery): AsyncGenerator<unknown[][]> {
  const selected = columns.map(({ name, type }) => {
    const column = identifier(name);
    return containsKind(type, "json") ? `CAST(${column} AS ${sqlType(jsonAsText(type))}) AS ${column}` : column;
  });
  let done = 0;
  for await (const batch of read(`SELECT ${selected.join(", ")} FROM (${query})`)) {
    yield batch.map((row) => columns.map(({ name }) => row[name]));
    done += batch.length;
    progress({ done, total: rows, label: "rows" });
  }
}

/** The shortest number that reads back as this float: 0.1, and not 0.10000000149011612. */
export function shortestFloat(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** A value that is not null, as text. A nested one is JSON, and bytes are Base64. */
export function plainText(value: unknown, type: DataType): string {
  if (isNested(type)) return jsonText(value, type);
  if (type.kind === "binary") return Buffer.from(value as Uint8Array).toString("base64");
  if (Object.is(value, -0)) return "-0.0";
  return String(type.kind === "float" ? shortestFloat(value as number) : value);
}

/** A value as JSON on one line. Numbers have all their digits; NaN and the infinities, which JSON lacks, are text. */
export function jsonText(value: unknown, type: DataType): string {
  if (value === null) return "null";
  switch (type.kind) {
    case "json":
      // Valid JSON has line breaks only between its tokens.
      return (value as string).replace(/[\r\n]+/g, " ");
    case "array":
      return `[${(value as unknown[]).map((item) => jsonText(item, type.element.type)).join(",")}]`;
    case "struct": {
      const record = value as Record<string, unknown>;
      return `{${type.fields.map(({ name, type }) => `${JSON.stringify(name)}:${jsonText(record[name], type)}`).join(",")}}`;
    }
    case "map": {
      const entries = [...(value as Map<unknown, unknown>)].map(
        ([key, item]) => `${JSON.stringify(plainText(key, type.key.type))}:${jsonText(item, type.value.type)}`,
      );
      return `{${entries.join(",")}}`;
    }
    default: {
      const isBare =
        type.kind === "boolean" || (isNumber(type) && (typeof value !== "number" || Number.isFinite(value)));
      return isBare ? plainText(value, type) : JSON.stringify(plainText(value, type));
    }
  }
}
