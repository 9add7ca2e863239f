import { bronze, daily, fromTable, hourly, monthly, silver, t, trailing, values } from "medallion";
import { describe, expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import {
  build,
  cells,
  days,
  failure,
  feed,
  ID,
  ids,
  planned,
  run,
  setClock,
  statusOf,
  verdicts,
} from "../support/projects.js";

const one = (name, partitions) => bronze(name, { partitions, columns: ID, sql: "select 1 as id" });

/** For each partition of a reader, the keys of the input that it sees. */
async function seen(theirs, own, window = (asset) => asset) {
  const sql = `select coalesce(string_agg("${theirs.column}", ' ' order by "${theirs.column}"), '') as seen from a`;
  const lake = await openLake([
    silver("b", { deps: { a: window(one("a", theirs)) }, partitions: own, columns: { seen: t.string() }, sql }),
  ]);
  await build(lake);
  return Object.fromEntries(await cells(lake, `select "${own.column}", seen from silver.b`));
}

describe("periods", () => {
  test.each([
    [monthly({ column: "p", start: "2024-01" }), ["2024-01", "2024-02"]],
    [monthly({ column: "p", start: "2024-01", timezone: "America/New_York" }), ["2024-01"]],
    [monthly({ column: "p", start: "2024-02", includeCurrent: true }), ["2024-02", "2024-03"]],
    [daily({ column: "p", start: "2024-02-28", end: "2024-12-31" }), ["2024-02-28", "2024-02-29"]],
    [hourly({ column: "p", start: "2024-03-01T06", timezone: "Asia/Kolkata" }), ["2024-03-01T06"]],
    [daily({ column: "p", start: "2025-01-01" }), []],
  ])("keys run to the last complete period: %j", async (partitions, keys) => {
    setClock("2024-03-01T02:00:00Z");
    expect((await (await openLake([one("a", partitions)])).plan()).steps.map((step) => step.partition)).toEqual(keys);
  });

  const zone = { column: "p", timezone: "America/New_York" };
  test.each([
    [daily({ ...zone, start: "2024-03-10", end: "2024-03-10" }), ["2024-03-10 5 23"]],
    [daily({ ...zone, start: "2024-11-03", end: "2024-11-03" }), ["2024-11-03 4 25"]],
    [hourly({ ...zone, start: "2024-03-10T01", end: "2024-03-10T03" }), ["2024-03-10T01 6 1", "2024-03-10T03 7 1"]],
    [hourly({ ...zone, start: "2024-11-03T01", end: "2024-11-03T02" }), ["2024-11-03T01 5 2", "2024-11-03T02 7 1"]],
    [
      daily({ column: "p", timezone: "America/Sao_Paulo", start: "2018-11-03", end: "2018-11-04" }),
      ["2018-11-03 3 24", "2018-11-04 3 23"],
    ],
    [
      daily({ column: "p", timezone: "Pacific/Apia", start: "2011-12-29", end: "2011-12-31" }),
      ["2011-12-29 10 24", "2011-12-31 10 24"],
    ],
  ])("a clock change leaves no gap and no overlap: %j", async (partitions, expected) => {
    const sql =
      "select concat_ws(' ', $partition, hour($partition_start), date_diff('minute', $partition_start, $partition_end) // 60) as told";
    const lake = await openLake([bronze("a", { partitions, columns: { told: t.string() }, sql })]);
    await build(lake);
    expect(await cells(lake, "select told from bronze.a")).toEqual(expected);
  });

  test("the open period is stale once more after it closes", async () => {
    setClock("2024-01-01T12:00:00Z");
    const given = [];
    const partitions = daily({ column: "day", start: "2024-01-01", includeCurrent: true });
    const lake = await openLake([
      bronze("a", { partitions, columns: ID, run: ({ partition }) => ids(given.push(partition)) }),
    ]);
    await build(lake);
    expect(given).toEqual([
      { key: "2024-01-01", start: "2024-01-01T00:00:00.000000Z", end: "2024-01-02T00:00:00.000000Z" },
    ]);
    expect(await planned(lake)).toEqual([]);
    setClock("2024-01-02T00:00:00Z");
    expect((await statusOf(lake, "bronze.a")).partitions).toEqual({ total: 2, current: 0, stale: 1, missing: 1 });
    await build(lake);
    expect(await planned(lake)).toEqual([]);
  });
});

describe("a partition's slice", () => {
  const turn = daily({ column: "day", start: "2024-01-30", end: "2024-02-01" });
  const months = monthly({ column: "month", start: "2024-01", end: "2024-02" });

  test("is the periods that overlap it", async () => {
    expect(await seen(turn, months)).toEqual({ "2024-01": "2024-01-30 2024-01-31", "2024-02": "2024-02-01" });
    expect(await seen(months, turn)).toEqual({
      "2024-01-30": "2024-01",
      "2024-01-31": "2024-01",
      "2024-02-01": "2024-02",
    });
    expect(
      await seen(turn, daily({ column: "day", start: "2024-01-31", end: "2024-01-31", timezone: "Asia/Tokyo" })),
    ).toEqual({
      "2024-01-31": "2024-01-30 2024-01-31",
    });
  });

  test("is the same key, or nothing", async () => {
    const keys = (...list) => values({ column: "key", keys: list });
    expect(await seen(keys("x", "y"), keys("y", "z"))).toEqual({ y: "y", z: "" });
  });

  test("grows backwards with trailing", async () => {
    const later = daily({ column: "day", start: "2024-01-30", end: "2024-02-03" });
    expect(await seen(turn, later, (asset) => trailing(asset, 1))).toEqual({
      "2024-01-30": "2024-01-30",
      "2024-01-31": "2024-01-30 2024-01-31",
      "2024-02-01": "2024-01-31 2024-02-01",
      "2024-02-02": "2024-02-01",
      "2024-02-03": "",
    });
  });

  test("decides what a change makes stale", async () => {
    const source = feed("a", {}, { partitions: days("2024-01-04") });
    const lake = await openLake([
      silver("b", {
        deps: { a: trailing(source.asset, 1) },
        partitions: days("2024-01-04"),
        columns: ID,
        sql: "from a",
      }),
    ]);
    await build(lake);
    source.rows["2024-01-02"] = ids(1);
    expect(await planned(lake)).toEqual(["bronze.a 2024-01-02", "silver.b 2024-01-02", "silver.b 2024-01-03"]);
  });
});

test("--partitions narrows the selection and what it needs, and leaves the rest stale", async () => {
  const a = one("a", days("2024-01-05"));
  const lake = await openLake([silver("total", { deps: { a }, columns: ID, sql: "select sum(id) as id from a" })]);
  await build(lake, { partitions: "2024-01-01..2024-01-02,2024-01-05" });
  expect(await cells(lake, "from silver.total")).toEqual([3]);
  expect(await verdicts(lake)).toEqual({ "bronze.a": "missing", "silver.total": "upstream" });
  expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "stale", partitions: { current: 3, missing: 2 } });
  await expect(lake.plan({ partitions: "2024-02-01" })).rejects.toMatchObject({ code: "UNKNOWN_PARTITION" });
  await build(lake);
  expect(await cells(lake, "from silver.total")).toEqual([5]);
});

describe("keys from a table", () => {
  async function shop() {
    const keys = feed("keys", ids(1, 2, 2));
    const partitions = fromTable({ column: "key", asset: keys.asset, key: "id" });
    const a = bronze("a", { partitions, columns: ID, sql: "select $partition::int as id" });
    const b = silver("b", { deps: { a }, partitions, columns: ID, sql: "from a" });
    return {
      keys,
      lake: await openLake([
        silver("total", { deps: { b }, columns: ID, sql: "select coalesce(sum(id), 0) as id from b" }),
      ]),
    };
  }

  test("are missing until it exists, and the plan grows once it does", async () => {
    const { keys, lake } = await shop();
    expect(Object.values(await verdicts(lake))).toEqual(["missing", "missing", "missing", "missing"]);
    expect((await lake.plan()).awaitingKeys).toContain("bronze.a");
    await build(lake);
    keys.rows = ids(1, 2, 10);
    expect(await run(lake)).toEqual({
      "bronze.keys": "written",
      "bronze.a 10": "written",
      "silver.b 10": "written",
      "silver.total": "written",
    });
    expect(await cells(lake, "from silver.total")).toEqual([13]);
  });

  test("a key that leaves is kept and reported, and no longer read, until it comes back", async () => {
    const { keys, lake } = await shop();
    await build(lake);
    for (const [rows, retired, total] of [
      [ids(2), ["1"], 2],
      [[], ["1", "2"], 0],
      [ids(1, 2), [], 3],
    ]) {
      keys.rows = rows;
      expect(await run(lake)).toEqual({ "bronze.keys": "written", "silver.total": "written" });
      expect(await statusOf(lake, "silver.b")).toMatchObject({ state: "current", retired, rows: 2 });
      expect(await cells(lake, "from silver.total")).toEqual([total]);
    }
  });

  test("if the table fails, nothing is built on keys that are not known", async () => {
    const { keys, lake } = await shop();
    keys.rows = ids(0.5);
    expect(await run(lake)).toMatchObject({ "bronze.keys": "VALUE_INVALID" });
    expect(Object.values(await verdicts(lake))).toEqual(["missing", "missing", "missing", "missing"]);
  });

  test("can be named before they exist", async () => {
    const { lake } = await shop();
    expect(await run(lake, { select: "silver.b", partitions: "2" })).toEqual({
      "bronze.keys": "written",
      "bronze.a 2": "written",
      "silver.b 2": "written",
    });
  });
});

test.each(["''", "repeat('é', 241)"])("the layout value %s, which could not be stored, is refused", async (value) => {
  const a = bronze("a", {
    columns: { ...ID, kind: t.string() },
    partitionBy: ["kind"],
    sql: `select 1 as id, ${value} as kind`,
  });
  expect(await failure(await openLake([a]))).toMatch(/VALUE_INVALID .*"kind"/);
});

test("too many partitions are refused", async () => {
  const lake = await openLake([one("a", hourly({ column: "hour", start: "1800-01-01T00" }))]);
  await expect(lake.status()).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
});
