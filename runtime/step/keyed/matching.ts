/* What the keyed write modes share. In their joins, `n` stands for new rows and `o` for stored ones. */
import type { Field } from "../../define/data-type.js";
import { dialectOf } from "../../engines/dialect.js";
import { FILE_NUMBER } from "../../engines/duckdb/parquet-scan.js";
import type { RowEngine } from "../row-engine.js";
import type { Step } from "../step-types.js";

export const comparedColumns = ({ asset }: Step): Field[] => asset.columns.filter((column) => !column.volatile);

export const keyColumns = ({ asset }: Step, keys: readonly string[]): Field[] =>
  asset.columns.filter(({ name }) => keys.includes(name));

function valueIn({ asset }: Step, table: "n" | "o", { name, type }: Field): string {
  const { comparable, identifier } = dialectOf(asset);
  return comparable(`${table}.${identifier(name)}`, type);
}

/** A table's columns as a list for GROUP BY or PARTITION BY. */
export function valuesIn(step: Step, table: "n" | "o", columns: readonly Field[]): string {
  return columns.map((column) => valueIn(step, table, column)).join(", ");
}

/** A join condition on `n` and `o` under which null equals null. Plain equality lets DuckDB skip files by their bounds. */
export function same(step: Step, columns: readonly Field[]): string {
  const equal = (column: Field): string =>
    `${valueIn(step, "n", column)} ${column.nullable ? "IS NOT DISTINCT FROM" : "="} ${valueIn(step, "o", column)}`;
  return columns.map(equal).join(" AND ");
}

/** Counts the stored rows that a FROM clause gives, and adds the positions of their files to `files`. */
export async function countByFile(engine: RowEngine, from: string, files: Set<number>): Promise<number> {
  const query = `SELECT o.${FILE_NUMBER} AS file, count(*) AS rows FROM ${from} GROUP BY ALL`;
  const found = await engine.all<{ file: number; rows: bigint | number }>(query);
  for (const { file } of found) files.add(file);
  return found.reduce((sum, { rows }) => sum + Number(rows), 0);
}
