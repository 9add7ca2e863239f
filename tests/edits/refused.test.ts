import { added, bronze, monthly, silver, t } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, days, failure, ID, ID_VALUE, ids, run, statusOf } from "../support/projects.js";
import { vendor } from "./support.js";

async function gathered(base, loads = [ids(1, 2), ids(3)]) {
  const source = await vendor(base);
  const lake = await source.open();
  for (const rows of loads) {
    source.rows = rows;
    await build(lake);
  }
  source.calls = 0;
  return source;
}

test.each([
  [{ write: "append" }, { write: undefined }],
  [{ write: "append-new" }, { write: undefined }],
  [{ write: { history: ["id"] } }, { write: undefined }],
  [{ write: { merge: ["id"] } }, { write: undefined }],
  [{ write: { merge: ["id"] } }, { write: { merge: ["id"], deleteMissing: true } }],
])("%j to %j is refused everywhere, until the loss is accepted", async (base, edit) => {
  const source = await gathered(base);
  const lake = await source.open(edit);
  const status = await statusOf(lake, "bronze.a");
  expect(status).toMatchObject({ state: "stale", edit: { result: "refuse" } });
  expect((await lake.plan()).steps[0].stored).toEqual({ action: "refuse", rows: 3 });
  expect((await lake.check()).errors).toMatchObject([{ code: "ROWS_AT_RISK" }]);
  for (const options of [{}, { force: true }, { refresh: true }])
    expect(await failure(lake, options)).toMatch(/^ROWS_AT_RISK .*3 stored rows.*--accept-loss.*--from-scratch/);
  expect([source.calls, (await statusOf(lake, "bronze.a")).version]).toEqual([0, status.version]);
  expect(await run(await source.open())).toEqual({});

  const accept = { select: "bronze.a", acceptLoss: true };
  expect((await lake.plan(accept)).steps[0].stored).toEqual({ action: "discard", rows: 3 });
  await build(lake, accept);
  expect([await cells(lake, "select id from bronze.a"), await run(lake)]).toEqual([[3], {}]);
});

test("a source's partitions are not dropped unasked", async () => {
  const source = await gathered({ partitions: days() }, [ids(1)]);
  const lake = await source.open({ partitions: undefined });
  expect(await failure(lake)).toMatch(/^ROWS_AT_RISK .*3 stored rows/);
  expect((await lake.plan()).steps[0].stored).toEqual({ action: "refuse", rows: 3 });
});

test("an append that gives up its partitions keeps every row, if asked", async () => {
  const source = await gathered({ partitions: days(), write: "append" }, [ids(1)]);
  const lake = await source.open({ partitions: undefined, columns: { ...ID, day: t.string().nullable() } });
  expect(await failure(lake)).toMatch(/^SCHEMA_CHANGED .*--accept-loss/);
  await build(lake, { select: "bronze.a", acceptLoss: true });
  expect(await cells(lake, "select day from bronze.a")).toEqual(["2024-01-01", "2024-01-02", "2024-01-03"]);
  source.rows = ids(2);
  await build(lake);
  expect([source.calls, await cells(lake, "select id from bronze.a")]).toEqual([1, [1, 1, 1, 2]]);
});

test("a new key that the stored rows repeat is named, and accepting the loss keeps the newest row", async () => {
  const loads = [[{ id: 7, value: "old" }, { id: 8 }], [{ id: 7, value: "new" }]];
  const source = await gathered({ write: "append", columns: ID_VALUE }, loads);
  const lake = await source.open({ write: { merge: ["id"] } });
  expect((await statusOf(lake, "bronze.a")).edit).toMatchObject({ message: expect.stringContaining("id: 7") });
  expect(await failure(lake)).toMatch(/^ROWS_AT_RISK .*id: 7/);
  await build(lake, { select: "bronze.a", acceptLoss: true });
  expect([source.calls, await cells(lake, "from bronze.a")]).toEqual([
    0,
    [
      [7, "new"],
      [8, null],
    ],
  ]);
});

test("accepting a narrower type and a dropped column quarantines the rows that do not fit", async () => {
  const columns = { id: t.bigint(), value: t.string().nullable() };
  const source = await gathered({ write: "append", columns, observe: () => 1 }, [[{ id: 1n }, { id: 2n ** 40n }]]);
  const lake = await source.open({ columns: ID });
  expect(await failure(lake)).toMatch(/^SCHEMA_CHANGED .*was bigint and is now int/);
  await build(lake, { select: "bronze.a", acceptLoss: true });
  expect(await cells(lake, "from bronze.a")).toEqual([1]);
  expect(await cells(lake, "select _raw from quarantine.bronze_a")).toEqual([expect.stringContaining("1099511627776")]);
});

test("a merge becomes a history, and back, with the rows that each has a place for", async () => {
  const source = await gathered({ write: { merge: ["id"] }, columns: ID_VALUE });
  const accept = { select: "bronze.a", acceptLoss: true };
  const history = await source.open({ write: { history: ["id"] } });
  await build(history, accept);
  source.rows = [{ id: 3, value: "x" }];
  await build(history);
  expect(await cells(history, "select id from bronze.a where valid_from is not null")).toEqual([1, 2, 3, 3]);
  const merge = await source.open();
  await build(merge, accept);
  expect(await cells(merge, "select concat(id, value) from bronze.a")).toEqual(["1", "2", "3x"]);
});

test("a reader by added() whose days move is refused until it is rebuilt", async () => {
  const sql = 'select id from a where "at" >= $partition_start and "at" < $partition_end';
  const a = bronze("a", {
    columns: { ...ID, at: t.timestamp() },
    write: "append",
    sql: "select range::int as id, timestamptz '2024-01-01 12:00:00Z' + to_hours(range) as \"at\" from range(48)",
  });
  const assets = [silver("b", { deps: { a: added(a) }, partitions: days(), columns: ID, write: "append", sql })];
  const first = await openLake(assets);
  await build(first);
  const lake = await openLake(assets, { lake: first.path, timezone: "America/Chicago" });
  expect(await failure(lake)).toMatch(/^ROWS_AT_RISK .*time zone was UTC and is now America\/Chicago/);
  await build(lake, { select: "silver.b", fromScratch: true });
  expect([await cells(lake, "select count(distinct id)::int, count(*)::int from silver.b"), await run(lake)]).toEqual([
    [[48, 48]],
    {},
  ]);
});

test("an append that stops reading by added() would repeat its rows", async () => {
  const source = await gathered({ write: "append" });
  const reader = (wrap) => (a) => [silver("b", { deps: { a: wrap(a) }, columns: ID, write: "append", sql: "from a" })];
  await build(await source.open({}, reader(added)));
  expect(
    await failure(
      await source.open(
        {},
        reader((a) => a),
      ),
    ),
  ).toMatch(/^ROWS_AT_RISK .*append them all again/);
});

test("--from-scratch and --force with --partitions touch no rows outside them", async () => {
  const append = { columns: ID, write: "append", sql: "select 1 as id" };
  const months = monthly({ column: "month", start: "2024-01", end: "2024-01" });
  const lake = await openLake([
    bronze("whole", append),
    bronze("days", { ...append, partitions: days() }),
    bronze("months", { ...append, partitions: months }),
  ]);
  await build(lake);
  await build(lake, { force: true });
  for (const flag of ["fromScratch", "force"])
    expect(await run(lake, { [flag]: true, partitions: "2024-01-02" })).toEqual({
      "bronze.days 2024-01-02": "written",
    });
  expect((await run(lake, { fromScratch: true, partitions: "2024-01-01..2024-01-31" }))["bronze.months 2024-01"]).toBe(
    "written",
  );
});

test("a column that seems renamed is told of renamedFrom, which keeps the rows", async () => {
  const source = await gathered({ write: "append" });
  expect(await failure(await source.open({ columns: { code: t.int() } }))).toMatch(
    /^SCHEMA_CHANGED .*If a column was renamed, add \.renamedFrom\("id"\) to the new one/,
  );
  const lake = await source.open({ columns: { code: t.int().renamedFrom("id") } });
  await build(lake);
  expect(await cells(lake, "select code from bronze.a order by 1")).toEqual([1, 2, 3]);
});

test("an append with inferred columns is told how to follow a column that was renamed above it", async () => {
  const source = await vendor({ write: "append" });
  const copy = (sql) => (a) => [silver("copy", { deps: { a: added(a) }, write: "append", sql })];
  source.rows = ids(1);
  await build(await source.open({ columns: { id: t.int().nullable() } }, copy("from a")));
  const columns = { code: t.int().nullable().renamedFrom("id") };
  source.rows = [{ code: 2 }];
  expect(await failure(await source.open({ columns }, copy("from a")))).toMatch(/^SCHEMA_CHANGED .*its old name/);
  const lake = await source.open({ columns }, copy("select code as id from a"));
  await build(lake);
  expect(await cells(lake, "from silver.copy")).toEqual([1, 2]);
});

test("a stored value that cannot lay out the files is said to be a stored one", async () => {
  const source = await gathered({ write: "append", columns: ID_VALUE }, [[{ id: 1, value: "" }]]);
  expect(await failure(await source.open({ partitionBy: ["value"] }))).toMatch(
    /^VALUE_INVALID .*stored rows.*undo the edit/,
  );
});
