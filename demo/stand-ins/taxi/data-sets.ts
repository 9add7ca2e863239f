import { existsSync, readdirSync, statSync } from "node:fs";
import { extname, join } from "node:path";
import type { DuckDBConnection } from "@duckdb/node-api";
import { missingData, unreadable } from "../data-files.js";

export interface DataSet {
  readonly id: string;
  /** Also the name of its table. */
  readonly colour: "green" | "yellow";
  readonly pickup: string;
  readonly dropoff: string;
  /** Each field's DuckDB type. A count that is a double reads as "1.0", as it does on the real service. */
  readonly fields: Readonly<Record<string, string>>;
}

const typed = (type: string, names: string): Record<string, string> =>
  Object.fromEntries(names.split(" ").map((name) => [name, type]));

function dataSet(id: string, colour: DataSet["colour"], prefix: string, ownNumbers: string): DataSet {
  const [pickup, dropoff] = [`${prefix}_pickup_datetime`, `${prefix}_dropoff_datetime`];
  const fields = {
    ...typed("bigint", "vendorid pulocationid dolocationid payment_type"),
    ...typed("timestamp", `${pickup} ${dropoff}`),
    ...typed("varchar", "store_and_fwd_flag"),
    ...typed("double", "passenger_count trip_distance ratecodeid fare_amount extra mta_tax tip_amount tolls_amount"),
    ...typed("double", `improvement_surcharge total_amount congestion_surcharge ${ownNumbers}`),
  };
  return { id, colour, pickup, dropoff, fields };
}

export const DATA_SETS: readonly DataSet[] = [
  dataSet("peyi-gg4n", "green", "lpep", "ehail_fee trip_type"),
  dataSet("4b4i-vvec", "yellow", "tpep", "airport_fee"),
];

const READERS: Readonly<Record<string, string>> = {
  ".parquet": "read_parquet",
  ".json": "read_json",
  ".csv": "read_csv",
};

export async function createTable(connection: DuckDBConnection, { colour, fields }: DataSet): Promise<void> {
  const columns = Object.entries(fields).map(([name, type]) => `${name} ${type}`);
  await connection.run(
    `create table ${colour} (":id" varchar, ":created_at" timestamp, ":updated_at" timestamp, ${columns})`,
  );
}

/** Adds the rows of a relation that reads `$rows`, in one transaction. */
async function insert(
  connection: DuckDBConnection,
  set: DataSet,
  relation: string,
  rows: string,
  at: Date,
): Promise<void> {
  const known = Object.keys(set.fields).map((name) => `'${name}'`);
  await connection.run(
    `insert into ${set.colour} by name
     select printf('row-%09d', (select count(*) from ${set.colour}) + row_number() over ()) as ":id",
            $at::timestamp as ":created_at", $at::timestamp as ":updated_at", columns(lambda name: lower(name) in (${known}))
     from ${relation}`,
    { rows, at: at.toISOString() },
  );
}

export function insertTrips(
  connection: DuckDBConnection,
  set: DataSet,
  trips: readonly object[],
  at: Date,
): Promise<void> {
  const relation = `(select unnest(from_json($rows, '[${JSON.stringify(set.fields)}]'), recursive := true))`;
  return insert(connection, set, relation, JSON.stringify(trips), at);
}

/** Loads all the files of each colour as one data set, and gives the data sets that had any. */
export async function loadFiles(connection: DuckDBConnection, dataFolder: string): Promise<DataSet[]> {
  const folder = join(dataFolder, "taxi");
  const names = existsSync(folder) ? readdirSync(folder).sort() : [];
  const loaded = new Set<DataSet>();
  for (const set of DATA_SETS) {
    for (const name of names.filter((file) => file.startsWith(`${set.colour}_`) && extname(file) in READERS)) {
      const path = join(folder, name);
      await insert(connection, set, `${READERS[extname(name)]}($rows)`, path, statSync(path).mtime).catch(
        unreadable(path),
      );
      loaded.add(set);
    }
  }
  if (loaded.size === 0) throw missingData(`a file such as ${join(folder, "green_tripdata_2023-01.parquet")}`);
  return [...loaded];
}
