import { DuckDBConnection } from "@duckdb/node-api";
import { bronze, type RunResult, silver, t } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells } from "../support/projects.js";

/** This version of DuckDB has an internal error here, after which it refuses every statement. */
const BREAKS_DUCKDB = `with e as (select range::int k, range::int v from range(5))
  select k as id from ((from e) except all (select k + 1, v from e)) a asof join (select k as step from e) b on v >= step`;
const columns = { id: t.int() };

test("a query that breaks DuckDB fails alone, and the steps beside it start again", async () => {
  let brokenRun: RunResult | undefined;
  const beside = bronze("beside", {
    columns,
    write: "append",
    async run() {
      brokenRun ??= await lake.materialize({ select: "bronze.broken" });
      return [{ id: 2 }];
    },
  });
  const after = silver("after", { deps: { beside }, columns, sql: "from beside" });
  const lake = await openLake([bronze("broken", { columns, sql: BREAKS_DUCKDB }), after], { concurrency: 2 });

  await build(lake, { select: "silver.after" });
  expect(brokenRun.steps).toMatchObject([
    { error: { code: "SQL_FAILED", message: expect.stringMatching(/INTERNAL Error.* a fault in DuckDB/) } },
  ]);
  expect(await cells(lake, "select id from silver.after")).toEqual([2]);
  expect(await cells(lake, "select status from system.runs order by 1")).toEqual(["failed", "succeeded"]);
});

test("a refresh that breaks DuckDB gives way to a full build", async () => {
  const source = bronze("source", { params: columns, columns, write: "append", sql: "select $id as id" });
  const sql = "select id from source group by id";
  const lake = await openLake([silver("ids", { deps: { source }, columns, sql, incremental: "require" })]);
  await build(lake, { params: { id: 1 } });

  // Only a refresh makes temporary tables.
  const { run } = DuckDBConnection.prototype;
  const spy = vi.spyOn(DuckDBConnection.prototype, "run").mockImplementation(function (statement) {
    return run.call(this, statement.startsWith("CREATE TEMP TABLE") ? BREAKS_DUCKDB : statement);
  });
  onTestFinished(() => spy.mockRestore());
  const steps = await build(lake, { params: { id: 2 } });
  expect(steps.at(-1)).toMatchObject({ method: "full", whyFull: "DuckDB had to be restarted during the step." });
  expect(await cells(lake, "select id from silver.ids order by 1")).toEqual([1, 2]);
});
