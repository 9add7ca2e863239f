import { execFile } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { bronze, daily, t } from "medallion";
import { expect, onTestFinished, vi } from "vitest";
import { FileLease } from "../../runtime/delta/storage/file-cache.js";
import { filesAt, namesAt } from "./lake.js";
import { python } from "./prerequisites.js";
import { azuriteHint } from "./stores/emulators.js";

export const ID = { id: t.int() };
export const ID_VALUE = { id: t.int(), value: t.string().nullable() };
export const days = (end = "2024-01-03") => daily({ column: "day", start: "2024-01-01", end });
export const ids = (...list) => list.map((id) => ({ id }));

/** A bronze asset over rows that a test changes. `rows` is an array, or one for each partition key. */
export function feed(name, rows, options = {}) {
  const source = {
    rows,
    calls: [],
    at: (partition) => (Array.isArray(source.rows) ? source.rows : (source.rows[partition.key] ?? [])),
    declare: (edits = {}) =>
      bronze(name, {
        columns: ID,
        observe: ({ partition }) => source.at(partition),
        run: ({ partition }) => {
          source.calls.push(partition?.key);
          return source.at(partition);
        },
        ...options,
        ...edits,
      }),
  };
  return Object.assign(source, { asset: source.declare() });
}

const nameOf = ({ asset, partition }) => (partition === null ? asset : `${asset} ${partition}`);

/** Materializes, and gives each step's outcome, or its error code, by the step's name. */
export async function run(lake, options = {}) {
  const { steps, error } = await lake.materialize(options);
  expect(error).toBeUndefined();
  return Object.fromEntries(steps.map((step) => [nameOf(step), step.error?.code ?? step.outcome]));
}

/** Materializes, and has to succeed. */
export async function build(lake, options = {}) {
  const result = await lake.materialize(options);
  expect(result.steps.flatMap((step) => step.error ?? [])).toEqual([]);
  expect(result.status).toBe("succeeded");
  return result.steps;
}

/** Materializes, and gives the first error as `CODE message`. */
export async function failure(lake, options = {}) {
  const { error } = (await lake.materialize(options)).steps.find((step) => step.error) ?? {};
  return error ? `${error.code} ${error.message}` : "nothing failed";
}

export async function planned(lake, options = {}) {
  return (await lake.plan(options)).steps.map(nameOf);
}

export async function statusOf(lake, key, options = {}) {
  return (await lake.status({ ...options, select: key })).assets[0];
}

/** By asset: the kinds of its reasons, or its state if it is current or missing. */
export async function verdicts(lake, options = {}) {
  const told = ({ state, reasons }) => (state === "stale" ? [...new Set(reasons.map((r) => r.kind))].join() : state);
  return Object.fromEntries((await lake.status(options)).assets.map((asset) => [asset.key, told(asset)]));
}

/** A query's rows in order, each as an array, or as the value itself if there is one column. */
export async function cells(lake, sql) {
  const rows = (await lake.query(`select * from (${sql}) order by all`)).map(Object.values);
  return rows.map((row) => (row.length === 1 ? row[0] : row));
}

const isDataFile = (name) => name.endsWith(".parquet") && !name.includes("_delta_log");

/** Of a folder on this machine. */
export function dataFiles(folder) {
  return readdirSync(folder, { recursive: true }).filter(isDataFile).sort();
}

/** Of a folder, or an address in a store. */
export async function dataFilesAt(location) {
  return (await namesAt(location)).filter(isDataFile);
}

/** Spoils a data file, and any copy of it that a store's cache has. */
export async function damage(folder, name) {
  await filesAt(folder).write(name, "damaged");
  if (filesAt(folder).isLocal) return;
  // The cache's name for a file and the reader's are links to one content.
  const [paths, lease] = [
    await filesAt(folder).localPaths([{ path: encodeURI(name), partitionValues: {} }]),
    new FileLease(),
  ];
  await lease.fetch(paths, undefined);
  writeFileSync(paths[0], "damaged");
  lease.release();
}

export function setClock(time) {
  vi.useFakeTimers({ toFake: ["Date"], now: new Date(time) });
  onTestFinished(() => void vi.useRealTimers());
}

/** Runs Python with `path` set, and gives what it assigns to `result`. */
export async function inPython(path, script) {
  const program = `
import json, os, sys
# pyarrow would import pandas, which takes longer than most scripts do.
class WithoutPandas:
    def find_spec(self, name, *rest):
        if name in ("numpy", "pandas"): raise ModuleNotFoundError(name)
sys.meta_path.insert(0, WithoutPandas())
import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, write_deltalake
from deltalake.fs import DeltaStorageHandler
path, result = sys.argv[1], None
files = lambda: DeltaStorageHandler(path)
${script}
print(json.dumps(result), flush=True)
os._exit(0)`;
  const env = { ...process.env, ...azuriteHint() };
  const { stdout } = await promisify(execFile)(python, ["-W", "ignore", "-c", program, path], { env }).catch(
    (error) => {
      throw new Error(error.stderr);
    },
  );
  return JSON.parse(stdout);
}
