import { DuckDBInstance } from "@duckdb/node-api";
import { onTestFinished } from "vitest";

/** Every lake uses the same DuckDB until the function that this gives is called. */
export async function startSharingDuckDB() {
  const { create } = DuckDBInstance;
  const options = { threads: "1", autoinstall_known_extensions: "false", enable_external_file_cache: "false" };
  const start = () => create.call(DuckDBInstance, ":memory:", options);
  let shared = await start();
  DuckDBInstance.create = async () => {
    // A generated query may have met a fault in DuckDB, after which it refuses every statement.
    const probe = await shared.connect();
    const isBroken = await probe.run("select 1").then(
      () => false,
      () => true,
    );
    probe.closeSync();
    if (isBroken) shared = await start();
    const own = shared;
    return { connect: () => own.connect(), closeSync() {} };
  };
  return () => {
    DuckDBInstance.create = create;
    shared.closeSync();
  };
}

/** For a test that opens many lakes, where starting a DuckDB for each would take a third of the time. */
export async function shareOneDuckDB() {
  onTestFinished(await startSharingDuckDB());
}
