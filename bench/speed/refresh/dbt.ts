import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { DuckDBInstance } from "@duckdb/node-api";
import { BEST, BY_DAY, BY_PRODUCT, digestQuery, foldProducts, PAID, type Pipeline, SALES } from "./sales.js";

const ifIncremental = (sql: string, otherwise = ""): string =>
  `{% if is_incremental() %} ${sql} {% else %} ${otherwise} {% endif %}`;

/** The rows of a source that are later than the model's own, as dbt's manual has it. */
const later = (source: string, column: string, own = column): string =>
  `select * from ${source} ${ifIncremental(`where ${column} > (select max(${own}) from {{ this }})`)}`;

function models(): Record<string, string> {
  const joined = `with lines as (${later("{{ ref('lines') }}", "id")}), customers as (from {{ ref('customers') }}) select * from (${SALES})`;
  const newDays = `with sales as (${later("{{ ref('sales') }}", "sold_at", "sold_on + interval 1 day - interval 1 microsecond")})`;
  const newSales = `with sales as (${later("{{ ref('sales') }}", "sold_at", "last_sold_at")})`;
  return {
    lines: later("read_parquet('lines/*.parquet')", "id"),
    customers: "{{ config(materialized='table') }} select * from read_parquet('customers.parquet')",
    sales: `${joined} where ${PAID}`,
    rejected: `${joined} where not (${PAID})`,
    by_day: `${newDays} ${BY_DAY}`,
    best: `${newDays} ${BEST}`,
    by_product: `{{ config(unique_key='product_id') }} ${newSales}
      ${ifIncremental(foldProducts(`from {{ this }} union all ${BY_PRODUCT}`), BY_PRODUCT)}`,
  };
}

/** `dbt build` on dbt-duckdb. As plain tables, the models leave out their filters. YAML takes JSON. */
export function dbtPipeline(
  folder: string,
  command: readonly string[],
  materialized: "table" | "incremental",
): Pipeline {
  const database = join(folder, "shop.duckdb");
  const output = { type: "duckdb", path: database, threads: 2, settings: { memory_limit: "2GB" } };
  const project = {
    "dbt_project.yml": JSON.stringify({
      name: "shop",
      profile: "shop",
      models: { shop: { "+materialized": materialized } },
    }),
    "profiles.yml": JSON.stringify({ shop: { target: "bench", outputs: { bench: output } } }),
    "models/schema.yml": JSON.stringify({
      models: [{ name: "sales", columns: [{ name: "id", data_tests: ["unique"] }] }],
    }),
    ...Object.fromEntries(Object.entries(models()).map(([name, sql]) => [`models/${name}.sql`, sql])),
  };
  for (const [name, text] of Object.entries(project)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  const [program = "", ...args] = command;
  const env = { ...process.env, DO_NOT_TRACK: "1", DBT_SEND_ANONYMOUS_USAGE_STATS: "false", DBT_PROFILES_DIR: folder };

  return {
    async refresh() {
      await promisify(execFile)(program, [...args, "build"], { cwd: folder, env }).catch(({ stdout, stderr }) => {
        throw new Error(`dbt failed:\n${stdout}${stderr}`);
      });
      const results = JSON.parse(readFileSync(join(folder, "target/run_results.json"), "utf8"));
      return { workMs: results.elapsed_time * 1000 };
    },
    async digest() {
      const instance = await DuckDBInstance.create(database, { access_mode: "read_only" });
      const connection = await instance.connect();
      const digest = (await connection.runAndReadAll(digestQuery((result) => result))).getRows()[0]?.[0];
      connection.closeSync();
      instance.closeSync();
      return String(digest);
    },
    close: async () => {},
  };
}
