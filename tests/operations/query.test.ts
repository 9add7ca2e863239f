import { existsSync } from "node:fs";
import { join } from "node:path";
import { bronze, silver, t, values } from "medallion";
import { describe, expect, test } from "vitest";
import { filesAt, openLake, tempFolder, tempLake } from "../support/lake.js";
import { build, cells, damage, dataFilesAt, days, failure, feed, ID, ids, run, verdicts } from "../support/projects.js";

async function lakeWithRows() {
  const lake = await openLake([feed("a", ids(1, 2)).asset, feed("unbuilt", []).asset]);
  await build(lake, { select: "bronze.a" });
  return lake;
}

test("a query reads tables, lists them, and spells a bigint as text", async () => {
  const lake = await lakeWithRows();
  expect(await lake.query("with x as (from BRONZE.A) select count(*) as n, [1::bigint] as list from x;")).toEqual([
    { n: "2", list: ["1"] },
  ]);
  expect(await lake.query("describe bronze.a")).toMatchObject([{ column_name: "id", column_type: "INTEGER" }]);
  expect(await cells(lake, "select table_name from information_schema.tables where table_schema = 'bronze'")).toEqual([
    "a",
  ]);
  await expect(lake.query("from bronze.aa")).rejects.toThrow('Did you mean "bronze.a"?');
  await expect(lake.query("from bronze.unbuilt")).rejects.toMatchObject({ code: "TABLE_NOT_FOUND" });
  await expect(lake.query("select nothing from bronze.a")).rejects.toMatchObject({ code: "QUERY_FAILED" });
});

test("a query can neither write nor read a file outside the tables", async () => {
  const lake = await lakeWithRows();
  const folder = tempFolder({ "private.csv": "word\nhidden\n" });
  for (const sql of [
    `copy (select 1) to '${folder}/out.csv'`,
    `select 1; copy (select 1) to '${folder}/out.csv'`,
    `attach '${folder}/out.csv'`,
    "delete from bronze.a",
    "set enable_external_access = true",
    `from read_csv('${folder}/private.csv')`,
    `from '${folder}/private.csv'`,
    `select (select count(*) from glob('${folder}/*'))`,
    `select * from '${folder}/private.csv', (with "${folder}/private.csv" as (select 1) select 2)`,
    "",
  ]) {
    await expect(lake.query(sql), sql).rejects.toMatchObject({ code: expect.stringMatching(/QUERY_FAILED|NOT_FOUND/) });
  }
  expect(existsSync(join(folder, "out.csv"))).toBe(false);
  expect(await cells(lake, "from bronze.a")).toEqual([1, 2]);
});

describe("a stream that fails after its first rows", () => {
  test("rejects the query", async () => {
    const lake = await openLake([]);
    await expect(
      lake.query("select case when i = 400000 then error('late fault') else i end as i from range(500000) t(i)"),
    ).rejects.toMatchObject({ code: "QUERY_FAILED", message: expect.stringContaining("late fault") });
  });

  test("fails the step that reads it", async () => {
    const parts = bronze("parts", {
      partitions: values({ column: "part", keys: ["a", "b"] }),
      columns: ID,
      sql: "select i as id from range(case $partition when 'a' then 400000 else 1 end) t(i)",
    });
    const counted = silver("counted", {
      deps: { parts },
      columns: ID,
      async run({ deps }) {
        let id = 0;
        for await (const _ of deps.parts.rows()) id++;
        return [{ id }];
      },
    });
    const lake = await openLake([counted]);
    await build(lake, { select: "bronze.parts" });
    const folder = `${lake.path}/bronze/parts`;
    await damage(folder, (await dataFilesAt(folder))[1]);
    expect(await failure(lake)).toContain("part=b");
    expect(await verdicts(lake)).toMatchObject({ "silver.counted": "missing" });
  });
});

test("readers leave the files of other partitions unopened", async () => {
  const a = feed("a", ids(1), { partitions: days() }).asset;
  const b = silver("b", { deps: { a }, partitions: days(), columns: ID, sql: "select id from a" });
  const lake = await openLake([b]);
  await build(lake, { select: "bronze.a" });
  const folder = `${lake.path}/bronze/a`;
  const [first, , last] = await dataFilesAt(folder);
  for (const file of [first, last]) await damage(folder, file);
  expect(await cells(lake, "select id from bronze.a where day = '2024-01-02'")).toEqual([1]);
  await expect(lake.query("from bronze.a")).rejects.toMatchObject({ code: "QUERY_FAILED" });
  expect(await run(lake)).toEqual({
    "silver.b 2024-01-01": "SQL_FAILED",
    "silver.b 2024-01-02": "written",
    "silver.b 2024-01-03": "SQL_FAILED",
  });
});

test.each(["with space", "100%", `O'Neil "x"`, "a[1]*?{x}", "day=é#,z"])("a lake can lie in %s", async (name) => {
  const source = feed("a", ids(1, -2), {
    partitions: days("2024-01-02"),
    write: { merge: ["id"] },
    checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
  });
  const b = silver("b", {
    deps: { a: source.asset },
    columns: { ...ID, day: t.string() },
    run: ({ deps }) => deps.a.arrow(),
  });
  const path = filesAt(await tempLake()).pathOf(name);
  const first = await openLake([b], { lake: path });
  await build(first);
  await first.close();
  source.rows = ids(3);
  const lake = await openLake([b], { lake: path });
  await build(lake);
  expect(await cells(lake, "select id from silver.b")).toEqual([1, 1, 3, 3]);
  expect(await cells(lake, "select id from quarantine.bronze_a")).toEqual([-2, -2]);
  expect(await filesAt(path).read("silver/b/_delta_log/00000000000000000001.json")).toContain('"add"');
});

test("runs, steps, checks and logs are tables, and a run with nothing to do leaves no trace", async () => {
  const a = bronze("a", {
    columns: ID,
    checks: { big: { expect: "id > 1", otherwise: "warn" } },
    run: ({ log }) => {
      log("fetched");
      return ids(1, 2);
    },
  });
  const b = silver("b", { deps: { a }, columns: ID, sql: "select error('no luck') as id from a" });
  const lake = await openLake([b]);
  expect(await lake.query("from system.runs")).toEqual([]);
  const { id } = await lake.materialize();
  await build(lake, { select: "bronze.a" });
  expect(await cells(lake, "select id, status, steps, failed_steps from system.runs")).toEqual([[id, "failed", 2, 1]]);
  expect(await cells(lake, "select asset, outcome, rows, error_code from system.steps")).toEqual([
    ["bronze.a", "written", "2", null],
    ["silver.b", "failed", "0", "SQL_FAILED"],
  ]);
  expect(await cells(lake, "select name, passed, failed_rows from system.checks")).toEqual([["big", false, "1"]]);
  expect(await cells(lake, "select run_id, message from system.logs where level = 'info'")).toEqual([[id, "fetched"]]);
});

test.each(["a%20b", "a\\b"])(
  "a lake in %s, which delta-rs misreads, is refused before anything is written",
  async (name) => {
    const parent = filesAt(await tempLake());
    const lake = await openLake([feed("a", ids(1)).asset], { lake: parent.pathOf(name) });
    await expect(lake.materialize()).rejects.toMatchObject({ code: "CONFIG_INVALID" });
    expect(await parent.list("")).toEqual([]);
  },
);
