import { added, bronze, daily, hourly, monthly, silver, t, trailing, weekly } from "medallion";
import { describe, expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, failure, ID, planned, run, setClock, statusOf } from "../support/projects.js";

const weeks = (options = {}) => weekly({ column: "week", start: "2024-01-22", ...options });
const SUNDAYS = { start: "2024-01-21", weekStart: "sunday" };
const days = daily({ column: "day", start: "2024-01-22" });
const months = monthly({ column: "month", start: "2024-01" });
const hours = hourly({ column: "hour", start: "2024-01-28T22", end: "2024-01-29T01" });
const source = (partitions, options = {}) =>
  bronze("a", { partitions, columns: ID, sql: "select 1 as id", ...options });
const reader = (a, partitions, options = {}) =>
  silver("b", { deps: { a }, partitions, columns: ID, sql: "select count(*)::int as id from a", ...options });
const keysOf = (steps) => steps.map((step) => step.split(" ")[1]).join(" ");

test.each([
  [{ start: "2024-01-24" }, /a monday, which for that week is "2024-01-22"/],
  [{ weekStart: "sunday" }, /a sunday, which for that week is "2024-01-21"/],
  [{ end: "2024-W05" }, /the end "2024-W05".*such as "2024-01-29"/],
  [{ weekStart: 1 }, /weekStart.*monday/],
])("weekly(%j) is refused", (options, message) => {
  expect(() => weeks(options)).toThrow(message);
});

test("a week's bounds follow its zone's clock, and it is built once it has ended there", async () => {
  const partitions = weeks({ start: "2024-03-25", timezone: "Europe/Berlin" });
  const sql = "select $partition_start as a, $partition_end as z";
  const lake = await openLake([source(partitions, { columns: { a: t.timestamp(), z: t.timestamp() }, sql })]);
  setClock("2024-03-31T21:59:00Z");
  expect(await planned(lake)).toEqual([]);
  setClock("2024-03-31T22:00:00Z");
  await build(lake);
  expect(await cells(lake, "select week, a, z from bronze.a")).toEqual([
    ["2024-03-25", "2024-03-24T23:00:00.000000Z", "2024-03-31T22:00:00.000000Z"],
  ]);
});

describe("a reader sees the periods that overlap its own", () => {
  test.each([
    ["weeks of days", days, weeks(), [7, 7], undefined],
    ["weeks of hours", hours, weeks(), [2, 2], undefined],
    ["weeks of months, of which the second waits", months, weeks(), [1], 1],
    ["weeks of other weeks", weeks(SUNDAYS), weeks(), [2], 1],
    ["months of weeks", weeks(), months, [2], undefined],
    ["hours of weeks", weeks(), hours, [1, 1, 1, 1], undefined],
    ["days of weeks", weeks({ start: "2024-01-29" }), daily({ column: "day", start: "2024-02-03" }), [1, 1], 2],
  ])("%s", async (_, theirs, own, counts, waiting) => {
    setClock("2024-02-07T12:00:00Z");
    const lake = await openLake([reader(source(theirs), own)]);
    await build(lake);
    expect((await lake.query(`select id from silver.b order by ${own.column}`)).map(({ id }) => id)).toEqual(counts);
    const status = await statusOf(lake, "silver.b");
    expect([status.state, status.partitions.waiting]).toEqual(["current", waiting]);
  });

  test("with trailing() and added()", async () => {
    setClock("2024-02-07T12:00:00Z");
    const a = source(weeks(), { write: "append" });
    const copy = silver("c", {
      deps: { a: added(a) },
      partitions: weeks(),
      columns: ID,
      write: "append",
      sql: "select id from a",
    });
    const lake = await openLake([reader(trailing(a, 1), weeks()), copy]);
    await build(lake);
    await build(lake, { select: "bronze.a", force: true, partitions: "2024-01-29" });
    expect(await planned(lake)).toEqual(["silver.b 2024-01-29", "silver.c 2024-01-29"]);
    await build(lake);
    expect(await cells(lake, "select id from silver.b")).toEqual([1, 3]);
    expect(await cells(lake, "select week from silver.c")).toEqual(["2024-01-22", "2024-01-29", "2024-01-29"]);
  });
});

test.each([
  [weeks(), months, /lie across the ends of its own/],
  [weeks(SUNDAYS), weeks(), /lie across the ends of its own/],
  [weeks(), days, /only coarser inputs/],
  [weeks({ timezone: "Asia/Tokyo" }), weeks(), /another time zone/],
  [weeks({ timezone: "Africa/Abidjan" }), weeks(), /^$/],
  [days, weeks(), /^$/],
])("check warns where a query with no filter would copy rows: %#", async (theirs, own, warning) => {
  const { warnings } = await (await openLake([reader(source(theirs), own)])).check();
  expect(warnings.map(({ message }) => message).join()).toMatch(warning);
});

test("--partitions names the weeks that overlap it, and discards only those that it names whole", async () => {
  setClock("2024-02-20T00:00:00Z");
  const lake = await openLake([source(weeks(), { write: "append" })]);
  const named = async (partitions, options = {}) => keysOf(await planned(lake, { partitions, ...options }));
  expect(await named("2024-02")).toBe("2024-01-29 2024-02-05 2024-02-12");
  expect(await named("2024-01-28,2024-02-18T23")).toBe("2024-01-22 2024-02-12");
  expect(await named("2024-02-04..2024-02-05")).toBe("2024-01-29 2024-02-05");
  await build(lake);
  const discarded = (partitions) => named(partitions, { fromScratch: true });
  expect(await discarded("2024-01")).toBe("2024-01-22");
  expect(await discarded("2024-01-31")).toBe("");
  expect(await discarded("2024-01-23..2024-02-10")).toBe("2024-01-29");
  expect(await discarded("2024-01-29..2024-02-05")).toBe("2024-01-29 2024-02-05");
});

test("another weekStart, or days for weeks, is refused until the table is built from scratch", async () => {
  setClock("2024-02-07T12:00:00Z");
  const lake = await openLake([reader(source(weeks()), weeks())]);
  await build(lake);
  const edited = (theirs, own) => openLake([reader(source(theirs), own)], { lake: lake.path });
  expect(await run(await edited(weeks({ weekStart: "monday" }), weeks()))).toEqual({});
  for (const partitions of [weeks(SUNDAYS), daily({ column: "week", start: "2024-01-22", end: "2024-01-22" })])
    expect(await failure(await edited(partitions, weeks()))).toMatch(/partitioned in another way.*2 stored rows/);
  const moved = await edited(weeks(), weeks(SUNDAYS));
  expect(await failure(moved)).toMatch(/materialize silver.b --from-scratch/);
  await build(moved, { select: "silver.b", fromScratch: true });
  expect(await cells(moved, "select week, id from silver.b")).toEqual([
    ["2024-01-21", 1],
    ["2024-01-28", 2],
  ]);
});
