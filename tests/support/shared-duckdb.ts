import { DuckDBInstance } from "@duckdb/node-api";
import { onTestFinished, vi } from "vitest";

/** For a test that opens many lakes, where starting a DuckDB for each would take a third of the time. */
export async function shareOneDuckDB() {
  const options = { threads: "1", autoinstall_known_extensions: "false", enable_external_file_cache: "false" };
  const shared = await DuckDBInstance.create(":memory:", options);
  const borrowed = { connect: () => shared.connect(), closeSync() {} };
  const create = vi.spyOn(DuckDBInstance, "create").mockResolvedValue(borrowed);
  onTestFinished(() => {
    create.mockRestore();
    shared.closeSync();
  });
}
