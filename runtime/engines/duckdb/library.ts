import { createRequire } from "node:module";
import type * as DuckDB from "@duckdb/node-api";
import type * as Native from "@duckdb/node-bindings";

let library: typeof DuckDB | undefined;

/** Loaded on first use, since most commands never need it. */
export function duckdb(): typeof DuckDB {
  if (library) return library;
  const require = createRequire(import.meta.url);
  library = require("@duckdb/node-api") as typeof DuckDB;
  // The client's decoder drops a byte-order mark from the start of each string, and it has no setting for that.
  const accessors = require("@duckdb/node-api/lib/vectors/dataAccessors.js") as { textDecoder: unknown };
  accessors.textDecoder = new TextDecoder("utf-8", { ignoreBOM: true });
  return library;
}

let native: typeof Native | undefined;

/** The C API under the client: its own copy, wherever the package manager put that. */
export function duckdbNative(): typeof Native {
  native ??= createRequire(createRequire(import.meta.url).resolve("@duckdb/node-api"))("@duckdb/node-bindings");
  return native as typeof Native;
}
