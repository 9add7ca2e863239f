import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join, resolve } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { literal } from "../../runtime/engines/duckdb/sql-text.js";
import { cache, root } from "../../scripts/setup/places.mjs";

export const FOLDER = join(cache, "bench-inputs");

/** Made once, and kept. */
export async function made(name: string, query: string): Promise<string> {
  const path = join(FOLDER, name);
  if (existsSync(path)) return path;
  mkdirSync(join(path, ".."), { recursive: true });
  const instance = await DuckDBInstance.create(":memory:");
  await (await instance.connect()).run(`copy (${query}) to ${literal(`${path}.partial`)} (format parquet)`);
  instance.closeSync();
  renameSync(`${path}.partial`, path);
  return path;
}

/** The real green trips of 2023, repeated up to this many rows. Undefined without the files. */
export async function taxiInput(rows: number, data = resolve(root, "../shared/data")): Promise<string | undefined> {
  if (!existsSync(join(data, "taxi"))) return undefined;
  const trips = `select cast(VendorID as int) as vendor_id, cast(lpep_pickup_datetime as timestamp) as pickup_at,
      cast(lpep_dropoff_datetime as timestamp) as dropoff_at, cast(passenger_count as int) as passenger_count,
      cast(total_amount as decimal(10, 2)) as total_amount, trip_distance
    from read_parquet(${literal(join(data, "taxi/green_*.parquet"))}, union_by_name = true)`;
  const repeated = Array.from({ length: Math.ceil(rows / 339_000) }, () => "select * from trips").join(" union all ");
  return made(
    `taxi-${rows}.parquet`,
    `with trips as materialized (${trips}) select * from (${repeated}) limit ${rows}`,
  );
}

/** A table in the order of its key, and 10,000 changes: half are new keys, and half update some of the last `reach` rows. */
export async function mergeInput(rows: number, reach: number): Promise<string> {
  const account = (id: string, edition: number): string => `select ${id} as id, 'region ' || (${id}) % 50 as region,
    cast(((${id}) * 7919 % 100000 + ${edition}) / 100 as decimal(12, 2)) as balance,
    timestamp '2024-01-01' + to_seconds(${id}) as seen_at`;
  const folder = `merge-${rows}-${reach}`;
  await made(`${folder}/base.parquet`, `${account("range", 0)} from range(${rows})`);
  const updated = `${account(`${rows - 1} - range * ${Math.floor(reach / 5000)}`, 1)} from range(5000)`;
  await made(`${folder}/changes.parquet`, `${updated} union all ${account(`${rows} + range`, 1)} from range(5000)`);
  return join(FOLDER, folder);
}
