// Copies a file to Parquet with DuckDB alone, in the types that `files.config.mjs` declares.
import { mkdirSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";

const { workload, size, lake, input } = JSON.parse(process.env.BENCH_TASK ?? "");

/** @param {string} path */
const quoted = (path) => `'${path.replaceAll("'", "''")}'`;

const ORDERS = `{id: 'BIGINT', customer_id: 'INTEGER', name: 'VARCHAR', city: 'VARCHAR', total: 'DECIMAL(12,2)',
  weight: 'DOUBLE', paid: 'BOOLEAN', due: 'DATE'}`;
const TYPES = ["INTEGER", "DECIMAL(12,2)", "DATE", "VARCHAR"];

function scan() {
  if (workload === "jsonLines") return `read_json(${quoted(input)}, format = 'newline_delimited', columns = ${ORDERS})`;
  if (workload === "badRow")
    return `read_csv(${quoted(input)}, header = true, columns = ${ORDERS}, store_rejects = true)`;
  const columns = Array.from({ length: size }, (_, at) => `c${at}: '${TYPES[at % 4]}'`);
  return `read_csv(${quoted(input)}, header = true, columns = {${columns}})`;
}

mkdirSync(lake, { recursive: true });
const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
await (await instance.connect()).run(`COPY (FROM ${scan()}) TO ${quoted(`${lake}/loaded.parquet`)}`);
