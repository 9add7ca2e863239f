import { gold, silver, t } from "medallion";
import { describe, expect, test } from "vitest";
import { filesAt, openLake } from "../support/lake.js";
import { build, cells, days, failure, feed, ID, ID_VALUE, ids, run, statusOf, verdicts } from "../support/projects.js";

const positive = (otherwise, more = {}) => ({ positive: { expect: "id > 0", otherwise, ...more } });

test("a failed check leaves the version as it was, and blocks only what reads that partition", async () => {
  const source = feed("a", { "2024-01-01": ids(1), "2024-01-02": ids(2) }, { partitions: days("2024-01-02") });
  const step = (name, input, more) =>
    silver(name, { deps: { input }, partitions: days("2024-01-02"), columns: ID, sql: "from input", ...more });
  const b = step("b", source.asset, { checks: positive("fail") });
  const total = gold("total", { deps: { c: step("c", b) }, columns: ID, sql: "select sum(id) as id from c" });
  const lake = await openLake([total, step("aside", source.asset)]);
  await build(lake);
  const { version } = await statusOf(lake, "silver.b");

  source.rows["2024-01-01"] = ids(-1);
  expect(await failure(lake, { select: "silver.b" })).toMatch(/CHECK_FAILED silver.b: check "positive".*id: -1/);
  expect(await statusOf(lake, "silver.b")).toMatchObject({ version, state: "stale" });

  source.rows["2024-01-02"] = ids(5);
  expect(await run(lake)).toEqual({
    "bronze.a 2024-01-02": "written",
    "silver.b 2024-01-01": "CHECK_FAILED",
    "silver.b 2024-01-02": "written",
    "silver.c 2024-01-01": "blocked",
    "silver.c 2024-01-02": "written",
    "gold.total": "blocked",
    "silver.aside 2024-01-01": "written",
    "silver.aside 2024-01-02": "written",
  });
  expect(await cells(lake, "select id from silver.b")).toEqual([1, 5]);
  expect(await cells(lake, "from gold.total")).toEqual([3]);
});

describe.each([
  ["expect", { expect: "value = 'x'" }, 2],
  ["references", { references: { column: "id", in: "known", key: "id" } }, 2],
  ["unique", { unique: ["id"] }, 1],
  ["minRows", { minRows: 5 }, 1],
])("%s", (kind, rule, failedRows) => {
  const rows = [
    { id: 1, value: "x" },
    { id: 2, value: null },
    { id: 2, value: "y" },
    { id: null, value: "x" },
  ];
  const columns = { ...ID_VALUE, id: t.int().nullable() };
  const known = feed("known", ids(1, null), { columns }).asset;
  const lakeWith = (otherwise) =>
    openLake([feed("a", rows, { columns, deps: { known }, checks: { rule: { ...rule, otherwise } } }).asset]);

  test("fails by default, and publishes nothing", async () => {
    const lake = await lakeWith(undefined);
    expect(await failure(lake)).toMatch(/CHECK_FAILED .*"rule"/);
    expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "missing", version: null });
  });

  test("warns, and publishes all", async () => {
    expect((await build(await lakeWith("warn")))[1]).toMatchObject({
      rows: 4,
      checks: [{ passed: false, failedRows }],
    });
  });

  if (kind === "expect" || kind === "references")
    test("quarantines", async () => {
      const lake = await lakeWith("quarantine");
      expect((await build(lake))[1]).toMatchObject({ rows: 2, quarantined: 2 });
      expect(await cells(lake, "from quarantine.bronze_a")).toEqual([
        [2, "y", ["rule"], null],
        [2, null, ["rule"], null],
      ]);
    });
});

test("unique and minRows judge the partition as it would be after the write", async () => {
  const source = feed("a", ids(1, 2), { write: "append", checks: { once: { unique: ["id"] }, some: { minRows: 2 } } });
  const lake = await openLake([source.asset]);
  await build(lake);
  source.rows = ids(3);
  await build(lake);
  source.rows = ids(1);
  expect(await failure(lake)).toMatch(/"once".*id: 1/);
});

test("a row lists every check that it failed, and partition checks see only the good rows", async () => {
  const checks = {
    ...positive("quarantine"),
    even: { expect: "id % 2 = 0 and day = $partition", otherwise: "quarantine" },
    once: { unique: ["id"] },
  };
  const lake = await openLake([feed("a", ids(2, -1, -1, -2, 3), { checks, partitions: days("2024-01-01") }).asset]);
  await build(lake);
  expect(await cells(lake, "select distinct id, _failed_checks, day from quarantine.bronze_a")).toEqual([
    [-2, ["positive"], "2024-01-01"],
    [-1, ["positive", "even"], "2024-01-01"],
    [3, ["even"], "2024-01-01"],
  ]);
});

test.each([
  { checks: positive("quarantine", { maxQuarantined: 0.25 }) },
  { checks: positive("quarantine"), maxQuarantined: 0.25 },
])("maxQuarantined fails above its share, and not at it: %#", async (options) => {
  const source = feed("a", ids(1, 2, 3, -4), options);
  const lake = await openLake([source.asset]);
  await build(lake);
  source.rows = ids(1, 2, -3);
  expect(await failure(lake)).toMatch(/CHECK_FAILED .*1 of 3 rows/);
  expect(await cells(lake, "select id from quarantine.bronze_a")).toEqual([-4]);
  source.rows = [];
  await build(lake);
});

test("an overwrite replaces its partition's quarantine, also when its good rows are unchanged", async () => {
  const source = feed(
    "a",
    { "2024-01-01": ids(1, -1), "2024-01-02": ids(-2) },
    { partitions: days("2024-01-02"), checks: positive("quarantine") },
  );
  const lake = await openLake([source.asset]);
  await build(lake);
  for (const [rows, held] of [
    [ids(1, -3), [-3, -2]],
    [ids(1), [-2]],
  ]) {
    source.rows["2024-01-01"] = rows;
    expect(await run(lake)).toEqual({ "bronze.a 2024-01-01": "unchanged" });
    expect(await cells(lake, "select id from quarantine.bronze_a")).toEqual(held);
    expect((await statusOf(lake, "bronze.a")).quarantined).toBe(held.length);
  }
});

test("other modes add to the quarantine, until they start from scratch", async () => {
  const source = feed("a", ids(1, -1), { write: { merge: ["id"] }, checks: positive("quarantine") });
  const lake = await openLake([source.asset]);
  await build(lake);
  source.rows = ids(-2);
  await build(lake);
  expect(await cells(lake, "select id from quarantine.bronze_a")).toEqual([-2, -1]);
  await build(lake, { fromScratch: true });
  expect(await cells(lake, "select id from quarantine.bronze_a")).toEqual([-2]);
});

test("the quarantine follows its table when a check or a column goes, or the table is deleted", async () => {
  const source = feed("a", ids(1, -1), { checks: positive("quarantine") });
  const { path } = await openLake([]);
  const heldAfter = async (edits) => {
    const lake = await openLake([source.declare(edits)], { lake: path });
    await build(lake);
    await lake.close();
    return cells(await openLake([source.declare(edits)], { lake: path }), "select id from quarantine.bronze_a");
  };
  expect(await heldAfter({})).toEqual([-1]);
  expect(await heldAfter({ columns: { id: t.double() } })).toEqual([-1]);
  expect(await heldAfter({ checks: {} })).toEqual([]);
  expect(await heldAfter({ write: "append" })).toEqual([-1]);
  await filesAt(path).remove("bronze/a");
  expect(await heldAfter({ write: "append" })).toEqual([-1]);
  await filesAt(path).remove("quarantine");
  expect(await heldAfter({ write: "append" })).toEqual([]);
});

describe.each([{ partitions: days("2024-01-01") }, { write: "append" }])(
  "an edited check, where history is kept: %#",
  (options) => {
    test("audits the stored rows again, without the body", async () => {
      const source = feed("a", ids(1, 2, 3), options);
      const first = await openLake([source.asset]);
      await build(first);
      const withCheck = (rule) => {
        const a = source.declare({ checks: { rule } });
        return openLake([silver("b", { deps: { a }, columns: ID, sql: "from a" })], { lake: first.path });
      };
      const failing = await withCheck({ expect: "id > 1" });
      expect(await failure(failing)).toContain("CHECK_FAILED");
      expect(await verdicts(failing)).toMatchObject({ "bronze.a": "code" });
      for (const [least, kept, held] of [
        [2, [3], [1, 2]],
        [1, [2, 3], [1]],
        [0, [1, 2, 3], []],
      ]) {
        const lake = await withCheck({ expect: `id > ${least}`, otherwise: "quarantine" });
        await build(lake);
        expect([await cells(lake, "from silver.b"), await cells(lake, "select id from quarantine.bronze_a")]).toEqual([
          kept,
          held,
        ]);
      }
      expect(Object.values(await run(await withCheck({ minRows: 1 })))).toEqual(["unchanged", "skipped"]);
      expect(source.calls).toHaveLength(1);
    });
  },
);
