import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { PARQUET_OPTIONS } from "../../../runtime/engines/duckdb/parquet-write.js";
import { literal } from "../../../runtime/engines/duckdb/sql-text.js";
import { BEST, BY_DAY, BY_PRODUCT, digestQuery, foldProducts, PAID, type Pipeline, SALES } from "./sales.js";

const read = (paths: readonly string[]): string => `read_parquet([${paths.map(literal)}])`;

/**
 * Hand-written delta queries in bare DuckDB, over Parquet files with no log, commit or sync. They rely on what only
 * their author knows: that whole days arrive, and that no customer changes.
 */
export async function floorPipeline(folder: string): Promise<Pipeline> {
  const instance = await DuckDBInstance.create(":memory:", {
    memory_limit: "2GB",
    temp_directory: join(folder, "spill"),
  });
  const connection = await instance.connect();
  const first = async (sql: string): Promise<unknown> => (await connection.runAndReadAll(sql)).getRows()[0]?.[0];
  const tables = new Map<string, string[]>();
  let written = 0;
  mkdirSync(join(folder, "tables"));

  async function append(table: string, sql: string): Promise<string> {
    const path = join(folder, "tables", `${table}-${written++}.parquet`);
    await connection.run(`copy (${sql}) to ${literal(path)} (${PARQUET_OPTIONS})`);
    tables.set(table, [...(tables.get(table) ?? []), path]);
    return read([path]);
  }

  let lastId = -1n;
  return {
    async refresh(arrived) {
      const lines = await append("lines", `from ${read(arrived)}`);
      const joined = `with lines as (from ${lines}), customers as (from ${read([join(folder, "customers.parquet")])}) from (${SALES})`;
      const sales = await append("sales", `${joined} where ${PAID}`);
      await append("rejected", `${joined} where not (${PAID})`);
      const newest = await first(
        `select max(id) from ${sales} having count(distinct id) = count(*) and min(id) > ${lastId}`,
      );
      if (typeof newest !== "bigint") throw new Error("An id may be repeated.");
      lastId = newest;

      const over = (sql: string): string => `(with sales as (from ${sales}) ${sql})`;
      await append("by_day", over(BY_DAY));
      await append("best", over(BEST));
      const stored = tables.get("by_product");
      tables.delete("by_product");
      await append(
        "by_product",
        stored ? foldProducts(`from ${read(stored)} union all ${over(BY_PRODUCT)}`) : over(BY_PRODUCT),
      );
      return {};
    },
    digest: async () => String(await first(digestQuery((result) => read(tables.get(result) ?? [])))),
    async close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}
