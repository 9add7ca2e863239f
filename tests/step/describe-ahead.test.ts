import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { silver, t } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { Session } from "../../runtime/engines/duckdb/engine.js";
import { openLake, tempFolder } from "../support/lake.js";
import { build, cells, feed, ID, ids, run } from "../support/projects.js";

test("a query is described once, before its input has files", async () => {
  const describe = vi.spyOn(Session.prototype, "describe");
  onTestFinished(() => describe.mockRestore());
  const source = feed("a", ids(1));
  const sql = "select id + 41 as id from a; -- the answer";
  const lake = await openLake([silver("b", { deps: { a: source.asset }, columns: ID, sql })]);
  await build(lake);
  source.rows = ids(2);
  await build(lake);
  expect(await cells(lake, "from silver.b")).toEqual([43]);
  const described = describe.mock.calls.map(([query]) => query).filter((query) => query.includes("id + 41"));
  expect(described).toEqual([expect.not.stringContaining("read_parquet")]);
});

test("a query that does not bind fails its own step", async () => {
  const lake = await openLake([
    silver("b", { deps: { a: feed("a", ids(1)).asset }, columns: ID, sql: "select x from a" }),
  ]);
  expect(await run(lake)).toEqual({ "bronze.a": "written", "silver.b": "SQL_INVALID" });
});

test("a query that reads a file is described each time, since the file's columns may move", async () => {
  const file = join(tempFolder(), "pairs.csv");
  const columns = { x: t.bigint(), y: t.bigint() };
  const sql = `select pairs.* from '${file}' as pairs, a`;
  const source = feed("a", ids(1));
  const lake = await openLake([silver("b", { deps: { a: source.asset }, columns, sql })]);
  writeFileSync(file, "x,y\n1,2\n");
  await build(lake);
  writeFileSync(file, "y,x\n4,3\n");
  source.rows = ids(2);
  await build(lake);
  expect(await cells(lake, "select x::int from silver.b")).toEqual([3]);
});
