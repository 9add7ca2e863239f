// The floor: the same SQL in DuckDB, committed through our binding, with no checks, statistics or bookkeeping.
import { randomUUID } from "node:crypto";
import { mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";
import { binding } from "../../../runtime/delta/binding.js";
import { PARQUET_OPTIONS } from "../../../runtime/engines/duckdb/parquet-write.js";
import {
  dayAt,
  ENDS_AFTER_START,
  givenTask,
  NUMBERS,
  PAID,
  type Person,
  people,
  RAISED,
  readParquet,
  TRIPS,
  TRIPS_BY_DAY,
  timed,
  weightOf,
} from "../workloads.js";

const { workload, size, lake, input, phase } = givenTask();
const connection = await (
  await DuckDBInstance.create(":memory:", { memory_limit: "2GB", enable_external_file_cache: "false" })
).connect();
const { Table } = binding();

interface Written {
  readonly name: string;
  readonly path: string;
  readonly day: string | undefined;
}

async function write(table: string, sql: string, source?: Written, day?: string): Promise<Written> {
  const name = `${randomUUID()}.parquet`;
  const path = join(lake, table, name);
  mkdirSync(join(lake, table), { recursive: true });
  const query = source ? `with source as (${readParquet(source.path)}) ${sql}` : sql;
  await connection.run(`copy (${query}) to '${path}' (${PARQUET_OPTIONS})`);
  return { name, path, day };
}

async function commit(table: string, columns: Record<string, string>, files: readonly Written[]): Promise<void> {
  const fields = Object.entries(columns).map(([name, type]) => ({ name, type, nullable: true, metadata: {} }));
  const metaData = {
    id: randomUUID(),
    format: { provider: "parquet", options: {} },
    schemaString: JSON.stringify({ type: "struct", fields }),
    partitionColumns: "day" in columns ? ["day"] : [],
    configuration: {},
  };
  const protocol = {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: ["timestampNtz"],
    writerFeatures: ["timestampNtz"],
  };
  const adds = files.map(({ name, path, day }) => ({
    add: {
      path: name,
      partitionValues: { day },
      size: statSync(path).size,
      modificationTime: Date.now(),
      dataChange: true,
    },
  }));
  const text = [{ protocol }, { metaData }, ...adds].map((action) => JSON.stringify(action)).join("\n");
  await new Table(`${pathToFileURL(join(lake, table)).href}/`).commit(0, text);
}

async function build(table: string, columns: Record<string, string>, sql: string, source?: Written): Promise<Written> {
  const file = await write(table, sql, source);
  await commit(table, columns, [file]);
  return file;
}

const numbers = { id: "long", amount: "long" };

/** Through DuckDB's appender. */
async function yieldRows(): Promise<void> {
  await connection.run("create table given (id int, name text, score double, active boolean, joined text)");
  const appender = await connection.createAppender("given");
  for await (const { id, name, score, active, joined } of people(size)) {
    appender.appendInteger(id);
    appender.appendVarchar(name);
    appender.appendDouble(score);
    appender.appendBoolean(active);
    appender.appendVarchar(joined);
    appender.endRow();
  }
  appender.closeSync();
  const columns = { id: "integer", name: "string", score: "double", active: "boolean", joined: "date" };
  await build("bronze/people", columns, "select * replace (cast(joined as date) as joined) from given");
}

const WORK: Readonly<Record<string, () => Promise<void>>> = {
  async chain() {
    let source: Written | undefined;
    for (let link = 0; link < size; link++)
      source = await build(`bronze/link_${link}`, numbers, source ? RAISED : NUMBERS, source);
  },

  async backfill() {
    const [raw, clean]: [Written[], Written[]] = [[], []];
    for (let day = 0; day < size; day++) raw.push(await write("bronze/events", NUMBERS, undefined, dayAt(day)));
    await commit("bronze/events", { ...numbers, day: "string" }, raw);
    for (const source of raw) clean.push(await write("silver/events", RAISED, source, source.day));
    await commit("silver/events", { ...numbers, day: "string" }, clean);
  },

  yieldRows,

  /** As the client's own objects. */
  async readRows() {
    if (phase === "prepare") return yieldRows();
    const result = await connection.stream(readParquet(join(lake, "bronze/people/*.parquet")));
    let sum = 0;
    for await (const rows of result.yieldRowObjectJson())
      for (const row of rows) sum += weightOf(row as unknown as Person);
    await build("silver/total", { sum: "double" }, `select cast(${sum} as double) as sum`);
  },

  async taxi() {
    const trip = {
      vendor_id: "integer",
      pickup_at: "timestamp_ntz",
      dropoff_at: "timestamp_ntz",
      passenger_count: "integer",
      total_amount: "decimal(10,2)",
    };
    const raw = await build("bronze/trips", { ...trip, trip_distance: "double" }, readParquet(input));
    const clean = await build("silver/trips", trip, `${TRIPS} where ${PAID} and ${ENDS_AFTER_START}`, raw);
    await build(
      "gold/trips",
      { vendor_id: "integer", trip_date: "date", trips: "long", total_amount: "decimal(18,2)" },
      TRIPS_BY_DAY,
      clean,
    );
  },
};

await timed(WORK[workload] as () => Promise<void>);
