import { existsSync } from "node:fs";
import { join } from "node:path";
import type { DuckDBInstance } from "@duckdb/node-api";
import { MedallionError, messageOf } from "../../runtime/errors.js";

export function missingData(what: string): MedallionError {
  return new MedallionError(
    "USAGE",
    `--data needs ${what}. Add it, or select only the pipelines whose files are there.`,
  );
}

/** The path of a file that a stand-in cannot do without. */
export function dataFile(folder: string, name: string): string {
  const path = join(folder, name);
  if (!existsSync(path)) throw missingData(path);
  return path;
}

/** A `catch` handler that names the file. */
export const unreadable =
  (path: string) =>
  (error: unknown): never => {
    throw new MedallionError("USAGE", `--data cannot read ${path}: ${messageOf(error)}`);
  };

/** An empty database in memory, which fetches no extension and leaves the other cores to the pipelines. */
export async function openDatabase(): Promise<DuckDBInstance> {
  const { DuckDBInstance } = await import("@duckdb/node-api");
  return DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false", threads: "1" });
}
