// Reads the Delta logs and Parquet files by itself, so that the code under test does not vouch for its own work.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type DuckDBConnection, DuckDBInstance } from "@duckdb/node-api";
import { literal } from "../../runtime/engines/duckdb/sql-text.js";

/** The tables whose ids repeat, since they keep each version of a row. */
const REPEATING = /\/(every_load|new_rows|versions)$/;

/** The assets that have to be incremental after their first build, and by which method. */
export const REFRESHED: Readonly<Record<string, string>> = {
  "silver.by_append": "append",
  "silver.by_key": "key",
  "gold.by_fold": "fold",
};

function tablesOf(lake: string): string[] {
  const layers = ["bronze", "silver", "gold", "quarantine"];
  return layers.flatMap((layer) => readdirSync(join(lake, layer)).map((name) => `${layer}/${name}`)).sort();
}

/** The files of each version, from 0. */
function versionsOf(table: string): string[][] {
  const commits = readdirSync(join(table, "_delta_log")).filter((name) => /^\d{20}\.json$/.test(name));
  const files = new Set<string>();
  return commits.sort().map((name, version) => {
    if (Number.parseInt(name, 10) !== version) throw new Error(`${table} has no commit ${version}.`);
    const lines = readFileSync(join(table, "_delta_log", name), "utf8").trim();
    for (const { add, remove } of lines.split("\n").map((line) => JSON.parse(line))) {
      if (remove) files.delete(remove.path);
      if (add) files.add(add.path);
    }
    return [...files].map((path) => join(table, decodeURIComponent(path)));
  });
}

async function rowsIn(duckdb: DuckDBConnection, files: readonly string[] = []): Promise<Record<string, unknown>[]> {
  if (files.length === 0) return [];
  const scan = `read_parquet([${files.map(literal)}], hive_partitioning = true, union_by_name = true)`;
  return (await duckdb.runAndReadAll(`select * from ${scan}`)).getRowObjectsJson();
}

/** Times differ between any two lakes, so of a row's validity only whether it has ended is compared. */
function comparable(rows: readonly Record<string, unknown>[]): string {
  return rows
    .map(({ valid_from: _from, made_at: _made, valid_to, ...row }) => JSON.stringify([row, Boolean(valid_to)]))
    .sort()
    .join("\n");
}

export interface Verdict {
  readonly tables: number;
  readonly rows: number;
  readonly versions: number;
  readonly problems: readonly string[];
}

/** Whether a lake ends as the undisturbed one does, and never published a version that fails its checks or that is needlessly full. */
export async function verify(lake: string, undisturbed: string): Promise<Verdict> {
  const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false", threads: "1" });
  const duckdb = await instance.connect();
  const tables = tablesOf(undisturbed);
  const verdict = { tables: tables.length, rows: 0, versions: 0, problems: [] as string[] };
  for (const table of tables) {
    const versions = versionsOf(join(lake, table));
    const found = await rowsIn(duckdb, versions.at(-1));
    const expected = await rowsIn(duckdb, versionsOf(join(undisturbed, table)).at(-1));
    verdict.rows += found.length;
    if (expected.length === 0 || comparable(found) !== comparable(expected))
      verdict.problems.push(`${table} differs: it has ${found.length} rows, and undisturbed ${expected.length}.`);
    if (table.startsWith("quarantine/")) continue;
    let earlierTimes = new Set<unknown>();
    for (const [version, files] of versions.entries()) {
      const rows = await rowsIn(duckdb, files);
      const keepsNone = earlierTimes.size > 0 && !rows.some(({ made_at }) => earlierTimes.has(made_at));
      if (keepsNone && table.replace("/", ".") in REFRESHED)
        verdict.problems.push(`Version ${version} of ${table} was built in full.`);
      earlierTimes = new Set(rows.map(({ made_at }) => made_at));
      const repeats = !REPEATING.test(table) && new Set(rows.map(({ id }) => id)).size < rows.length;
      if (repeats || rows.some(({ amount }) => !(Number(amount) > 0)))
        verdict.problems.push(`Version ${version} of ${table} fails its checks.`);
      verdict.versions++;
    }
  }
  duckdb.closeSync();
  instance.closeSync();
  return verdict;
}
