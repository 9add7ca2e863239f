import type { Connector } from "../define/body.js";
import { expectFilesCall, type FilesOptions, type Location, versionOf } from "./files/options.js";

/**
 * Reads CSV, TSV, JSON, JSON Lines, Parquet and xlsx files, plain, gzipped or zipped.
 *
 * @param location A path or a glob, relative to the config or in an object store; a URL; or `kaggle:owner/dataset`. A function is asked for
 * each partition.
 * @example
 * bronze("orders", { from: files("exports/orders-*.csv"), write: "append", columns: { order_id: t.int() } });
 */
export function files(location: Location, options: FilesOptions = {}): Connector {
  expectFilesCall(location, options);
  return {
    "~connector": versionOf(location, options),
    location,
    observe: async (context) => (await import("./files/gone-files.js")).observeFiles(location, options, context),
    async *read(context) {
      yield* (await import("./files/load.js")).load(location, options, context);
    },
  };
}
