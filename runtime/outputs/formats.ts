import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import type { Delivery } from "../define/destination.js";
import { refuse } from "../define/validation.js";
import { PARQUET_OPTIONS } from "../engines/duckdb/parquet-write.js";
import { columnList, literal } from "../engines/duckdb/sql-text.js";
import { csvField } from "../operations/csv.js";
import { isNumber, jsonText, plainText, valuesOf } from "./values.js";

export interface Format {
  readonly name: string;
  /** Writes the delivery's columns to a new local file. */
  write(path: string, delivery: Delivery): Promise<void>;
}

async function* csvLines(delivery: Delivery): AsyncGenerator<string> {
  const { columns } = delivery;
  yield `${columns.map(({ name }) => csvField(name, false)).join(",")}\n`;
  const line = (values: readonly unknown[]): string => {
    const fields = columns.map(({ type }, index) =>
      values[index] === null ? "" : csvField(plainText(values[index], type), isNumber(type)),
    );
    // Many readers skip an empty line, which would lose a row that has one column, and null in it.
    return `${fields.join(",") || '""'}\n`;
  };
  for await (const batch of valuesOf(delivery)) yield batch.map(line).join("");
}

async function* jsonLines(delivery: Delivery): AsyncGenerator<string> {
  const { columns } = delivery;
  const labels = columns.map(({ name }) => `${JSON.stringify(name)}:`);
  const line = (values: readonly unknown[]): string =>
    `{${columns.map(({ type }, index) => labels[index] + jsonText(values[index], type)).join(",")}}\n`;
  for await (const batch of valuesOf(delivery)) yield batch.map(line).join("");
}

const asText = (name: string, lines: (delivery: Delivery) => AsyncIterable<string>): Format => ({
  name,
  write: (path, delivery) => pipeline(lines(delivery), createWriteStream(path)),
});

const FORMATS: readonly Format[] = [
  asText("csv", csvLines),
  asText("jsonl", jsonLines),
  asText("ndjson", jsonLines),
  {
    name: "parquet",
    async write(path, { columns, query, sql }) {
      await sql(`COPY (SELECT ${columnList(columns)} FROM (${query})) TO ${literal(path)} (${PARQUET_OPTIONS})`);
    },
  },
  { name: "xlsx", write: async (path, delivery) => (await import("./workbook.js")).writeWorkbook(path, delivery) },
];

export function formatOf(path: string): Format {
  const format = FORMATS.find(({ name }) => path.toLowerCase().endsWith(`.${name}`));
  return format ?? refuse("to has to end in .csv, .jsonl, .parquet or .xlsx, which decides the format.");
}
