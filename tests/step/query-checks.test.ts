import { bronze, silver, t } from "medallion";
import { testAsset } from "medallion/testing";
import { describe, expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, days, failure, feed, ID, ids } from "../support/projects.js";

const once = { sql: "select id, count(*) as times from staged group by id having count(*) > 1; -- repeats" };
const idsIn = async (lake, table) => (await lake.query(`select id from ${table} order by id`)).map(({ id }) => id);

describe("sql", () => {
  test("judges the stored rows and the new ones together, and a failure publishes nothing", async () => {
    const source = feed("a", ids(1, 2), { write: "append", checks: { once } });
    const lake = await openLake([source.asset]);
    await build(lake);
    source.rows = ids(2, 3);
    expect(await failure(lake)).toMatch(/^CHECK_FAILED.*"once" failed: 1 row does not pass: .*times/);
    expect(await idsIn(lake, "bronze.a")).toEqual([1, 2]);
    expect(await lake.verify()).toEqual({ ok: true, problems: [] });
  });

  test("sees one partition, with its column and parameters, and the dependencies' slices", async () => {
    const partitions = days("2024-01-02");
    const { asset: raw } = feed("raw", { "2024-01-01": ids(1), "2024-01-02": ids(2, 3) }, { partitions });
    const sql = "select id from raw except select id from staged where day = $partition";
    const checks = { complete: { sql, otherwise: "warn" } };
    const kept = silver("kept", { deps: { raw }, partitions, columns: ID, sql: "from raw where id < 3", checks });
    const lake = await openLake([raw, kept]);
    expect(await lake.check()).toMatchObject({ ok: true, warnings: [] });
    const steps = (await build(lake)).filter(({ asset }) => asset === "silver.kept");
    const failed = Object.fromEntries(steps.map(({ partition, checks }) => [partition, checks[0].failedRows]));
    expect(failed).toEqual({ "2024-01-01": 0, "2024-01-02": 1 });
  });

  test("a new one audits the stored rows", async () => {
    const source = feed("a", ids(1, 1), { write: "append" });
    const lake = await openLake([source.asset]);
    await build(lake);
    const edited = await openLake([source.declare({ checks: { once } })], { lake: lake.path });
    expect(await failure(edited)).toMatch(/^CHECK_FAILED.*in the stored rows, check "once"/);
  });

  test("sees a history's closed versions too", async () => {
    const checks = { once };
    const columns = { id: t.int(), name: t.string() };
    const asset = bronze("a", { columns, write: { history: ["id"] }, sql: "select 1 as id, 'new' as name", checks });
    const { error } = await testAsset(asset, { self: [{ id: 1, name: "old", valid_from: new Date(0) }] });
    expect(error.message).toMatch(/"once" failed/);
  });

  test("check binds it, and points other checks over several rows to it", async () => {
    const declare = (name, check) => bronze(name, { columns: ID, sql: "select 1 as id", checks: { c: check } });
    const lake = await openLake([
      declare("misspelt", { sql: "select di from staged" }),
      declare("aggregate", { expect: "id >= avg(id)" }),
      declare("window", { expect: "count(*) over (partition by id) = 1" }),
      declare("stored", { expect: "id not in (select id from self)" }),
      declare("stored_query", { sql: "select id from self group by id having count(*) > 1" }),
      declare("fine", { expect: "list_sum([id]) >= (with self as (select 1 as n) select max(n) from self)" }),
      declare("compares", { sql: "from self except from staged" }),
    ]);
    const { errors, warnings } = await lake.check();
    const byAsset = (found) => Object.fromEntries(found.map(({ asset, message }) => [asset, message]));
    expect(byAsset(errors)).toEqual({
      "bronze.misspelt": expect.stringMatching(/check "c".*"di"/),
      "bronze.aggregate": expect.stringMatching(/aggregate avg\(\).*sql check/),
    });
    expect(byAsset(warnings)).toEqual({
      "bronze.window": expect.stringMatching(/window count\(\).*sql check/),
      "bronze.stored": expect.stringMatching(/reads self.*sql check/),
      "bronze.stored_query": expect.stringMatching(/reads self.*"staged"/),
    });
    expect(await failure(lake, { select: "bronze.aggregate" })).toMatch(/^SQL_INVALID.*avg\(\).*sql check/);
  });
});

test("oneOf takes values of the column's type, and passes null", async () => {
  const asset = bronze("a", {
    columns: { id: t.bigint(), state: t.string().nullable() },
    sql: "from (values (9007199254740993, 'it''s'), (9007199254740992, null), (1, null), (1, 'lost')) v(id, state)",
    checks: {
      state: { oneOf: { column: "state", values: ["it's", "paid"] }, otherwise: "quarantine" },
      id: { oneOf: { column: "id", values: [1, 9007199254740993n] }, otherwise: "warn" },
    },
  });
  const { quarantined, checks } = await testAsset(asset);
  expect(quarantined).toMatchObject([{ state: "lost" }]);
  expect(checks.map(({ failedRows }) => failedRows)).toEqual([1, 1]);
});

test.each([
  [{ oneOf: { column: "id", values: [1.5] } }, /lists 1.5, but "id" is int/],
  [{ oneOf: { column: "id", values: [] } }, /at least one/],
  [{ oneOf: { column: "id", values: [1, null] } }, /Null always passes/],
  [{ references: { column: "id", in: "self", key: "di" } }, /"di", which is not a column/],
  [{ sql: "from staged; from staged" }, /one query/],
  [{ sql: "from staged", otherwise: "quarantine" }, /judges the whole partition/],
])("%j is refused", (check, message) => {
  expect(() => bronze("a", { columns: ID, sql: "select 1 as id", checks: { check } })).toThrow(message);
});

describe("references in self", () => {
  const columns = { id: t.int(), boss: t.int().nullable() };
  const people = (...pairs) => pairs.map(([id, boss]) => ({ id, boss }));
  const boss = (otherwise) => ({ references: { column: "boss", in: "self", key: "id" }, otherwise });
  const checks = { boss: boss("quarantine"), lucky: { expect: "id <> 13", otherwise: "quarantine" } };
  const judge = (rows, options, self) =>
    testAsset(bronze("a", { columns, checks, run: () => rows, ...options }), { self });
  const idsOf = (rows) => rows.map(({ id }) => id);

  test("sets aside whatever descends from a missing, rejected or misfit row, and keeps cycles", async () => {
    const chain = Array.from({ length: 500 }, (_, index) => [100 + index, index === 0 ? 13 : 99 + index]);
    const good = people([1, null], [2, 1], [3, 4], [4, 3], [5, 1], [6, 5]);
    const bad = people([13, 1], [5, 99], [7, "x"], [8, 7], [9, 8], [9, 98], [10, 9], ...chain);
    const result = await judge([...bad, ...good], { onInvalid: "quarantine" });
    expect(result.rows).toEqual(good);
    expect(result.quarantined).toHaveLength(bad.length);
    expect(result.checks.map(({ name, failedRows }) => [name, failedRows])).toEqual([
      ["boss", 505],
      ["lucky", 1],
    ]);
  });

  test.each([
    ["overwrite", []],
    ["append", [1, 2]],
    ["append-new", [1, 2]],
    [{ merge: ["id"] }, [1, 2]],
    [{ replace: ["id"] }, [1, 2]],
    [{ merge: ["id"], deleteMissing: true }, []],
  ])("under %j, a stored parent counts only if it stays", async (write, kept) => {
    expect(idsOf((await judge(people([2, 1]), { write }, people([1, null]))).rows)).toEqual(kept);
  });

  test("a write that takes a stored row's parent away fails", async () => {
    const options = { columns: { ...columns, desk: t.int() }, write: { merge: ["desk"] } };
    const self = [
      { id: 1, boss: null, desk: 1 },
      { id: 2, boss: 1, desk: 2 },
    ];
    const { error } = await judge([{ id: 3, boss: null, desk: 1 }], options, self);
    expect(error.message).toMatch(/"boss" failed: the write takes away rows that stored rows refer to/);
  });

  test("finds a parent in another partition, and verify tells when that has gone", async () => {
    const rows = { "2024-01-01": people([1, null]), "2024-01-02": people([2, 1]) };
    const { asset } = feed("a", rows, { columns, partitions: days("2024-01-02"), checks: { boss: boss("fail") } });
    const lake = await openLake([asset]);
    expect((await lake.check()).warnings).toEqual([]);
    await build(lake);
    expect((await lake.verify()).ok).toBe(true);
    rows["2024-01-01"] = people([3, 4]);
    expect(await failure(lake)).toMatch(/"boss" failed: 1 row does not pass/);
    rows["2024-01-01"] = people([3, null]);
    await build(lake);
    expect((await lake.verify()).problems).toMatchObject([{ partition: "2024-01-02" }]);
  });

  test.each(["append", { history: ["id"] }])("a new one sets aside the stored orphans of %j", async (write) => {
    const source = feed("a", people([1, null], [13, 1], [14, 13], [15, 14]), { columns, write });
    const lake = await openLake([source.asset]);
    await build(lake);
    const edited = await openLake([source.declare({ checks })], { lake: lake.path });
    await build(edited);
    expect(await idsIn(edited, "bronze.a")).toEqual([1]);
    expect(await idsIn(edited, "quarantine.bronze_a")).toEqual([13, 14, 15]);
  });

  test("a new one judges the present versions of a dated history", async () => {
    const at = (day) => `2024-01-0${day}T00:00:00Z`;
    const rows = [
      { id: 1, boss: 9, at: at(1) },
      { id: 1, boss: null, at: at(2) },
      { id: 2, boss: 9, at: at(1) },
    ];
    const source = feed("a", rows, {
      columns: { ...columns, at: t.timestamp() },
      write: { history: ["id"], at: "at" },
    });
    const lake = await openLake([source.asset]);
    await build(lake);
    const edited = await openLake([source.declare({ checks })], { lake: lake.path });
    await build(edited);
    expect(await idsIn(edited, "bronze.a")).toEqual([1, 1]);
    expect((await edited.verify()).problems).toEqual([]);
  });

  test("a migration leaves no orphan in another partition", async () => {
    const rows = { "2024-01-01": people([13, null]), "2024-01-02": people([2, 13]) };
    const source = feed("a", rows, { columns, partitions: days("2024-01-02") });
    const lake = await openLake([source.asset]);
    await build(lake);
    const edited = await openLake([source.declare({ checks })], { lake: lake.path });
    expect(await failure(edited)).toMatch(/"boss" failed: rows of other partitions/);
    const lenient = await openLake([source.declare({ checks: { ...checks, boss: boss("warn") } })], {
      lake: lake.path,
    });
    await build(lenient);
    expect(await idsIn(lenient, "bronze.a")).toEqual([2]);
  });

  test("verify compares a derived table with its query, less the orphans", async () => {
    const { asset: raw } = feed("raw", people([1, null], [2, 1], [3, 9], [4, 3]), { columns });
    const lake = await openLake([raw, silver("clean", { deps: { raw }, columns, sql: "from raw", checks })]);
    await build(lake);
    expect(await idsIn(lake, "silver.clean")).toEqual([1, 2]);
    expect(await lake.verify()).toEqual({ ok: true, problems: [] });
  });
});

test("a PIVOT with no list works in a check, and check says why it cannot bind it", async () => {
  const twice = (table) => `from (pivot (select 'a' as name from ${table}) on name using count(*)) where a > 1`;
  const source = feed("a", ids(1), { checks: { single: { sql: twice("staged") } } });
  const lake = await openLake([source.asset], { checks: { across: { deps: { t: source.asset }, sql: twice("t") } } });
  const { errors, warnings } = await lake.check();
  expect(errors).toEqual([]);
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/"single": it was not checked.*ON state IN/),
    expect.stringMatching(/"across": it was not checked.*ON state IN/),
  ]);
  await build(lake);
  source.rows = ids(1, 2);
  expect(await failure(lake)).toMatch(/^CHECK_FAILED/);
});

test("verify points an aggregate in expect to sql, since another build would not mend it", async () => {
  const lake = await openLake([feed("a", ids(1), { checks: { some: { expect: "count(*) > 0" } } }).asset]);
  await build(lake);
  const [{ message }] = (await lake.verify()).problems;
  expect(message).toMatch(/aggregate count\(\).*Write it as a sql check/);
  expect(message).not.toMatch(/--force|restore/);
});
