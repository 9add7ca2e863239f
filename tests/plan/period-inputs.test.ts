import { bronze, daily, hourly, monthly, silver, trailing, values } from "medallion";
import { describe, expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, ID, planned, setClock, statusOf, verdicts } from "../support/projects.js";

const source = (partitions) => bronze("a", { partitions, columns: ID, sql: "select 1 as id" });
const reader = (name, a, partitions, sql = "select count(*)::int as id from a") =>
  silver(name, { deps: { a }, partitions, columns: ID, sql });
const daysFrom = (start, options = {}) => daily({ column: "day", start, ...options });
const NEW_YORK = { timezone: "America/New_York" };

describe("a period that its input does not cover yet", () => {
  test("waits, through a chain, and makes nothing stale", async () => {
    setClock("2024-01-03T12:00:00Z");
    const local = reader("local", source(daysFrom("2024-01-01")), daysFrom("2024-01-01", NEW_YORK));
    const next = reader("next", local, daysFrom("2024-01-01", NEW_YORK));
    const lake = await openLake([next, reader("all", next, undefined)]);
    await build(lake);
    expect(await cells(lake, "select day, id from silver.local")).toEqual([["2024-01-01", 2]]);
    expect(new Set(Object.values(await verdicts(lake)))).toEqual(new Set(["current"]));
    const partitions = { total: 1, current: 1, stale: 0, missing: 0, waiting: 1 };
    expect((await statusOf(lake, "silver.next")).partitions).toEqual(partitions);
    await expect(lake.plan({ select: "silver.next", partitions: "2024-01-03" })).rejects.toThrow("No partition");

    setClock("2024-01-04T00:00:00Z");
    expect(await planned(lake)).toContain("silver.next 2024-01-02");
    expect((await statusOf(lake, "silver.next")).partitions.waiting).toBeUndefined();
  });

  test.each([
    ["hours over days", {}, {}, 24, 5],
    ["an input with its open period", { includeCurrent: true }, {}, 29, undefined],
    ["a reader with its open period", {}, { includeCurrent: true }, 30, undefined],
    ["past the input's end", { end: "2024-01-01" }, {}, 29, undefined],
  ])("%s", async (_, theirs, own, total, waiting) => {
    setClock("2024-01-02T05:30:00Z");
    const hours = hourly({ column: "hour", start: "2024-01-01T00", ...own });
    const lake = await openLake([reader("b", source(daysFrom("2024-01-01", theirs)), hours)]);
    const { partitions } = await statusOf(lake, "silver.b");
    expect([partitions.total, partitions.waiting]).toEqual([total, waiting]);
  });
});

describe("check", () => {
  const warnings = async (theirs, own, sql?) =>
    (await (await openLake([reader("b", source(theirs), own, sql)])).check()).warnings
      .map(({ message }) => message)
      .join();
  const hours = hourly({ column: "hour", start: "2024-01-01T00" });

  test("objects to rows that two partitions would both take", async () => {
    const [utc, local] = [daysFrom("2024-01-01"), daysFrom("2024-01-01", NEW_YORK)];
    expect(await warnings(utc, local)).toContain("into two partitions");
    expect(await warnings(utc, monthly({ column: "month", start: "2024-01", ...NEW_YORK }))).toContain("into two");
    expect(await warnings(hours, daysFrom("2024-01-01", { timezone: "Asia/Kolkata" }))).toContain("into two");
    expect(await warnings(utc, daysFrom("2024-01-01", { timezone: "Europe/London" }))).toContain("into two");
    expect(await warnings(hours, local)).toBe("");
    expect(await warnings(utc, local, "select id from a where day = $partition")).toBe("");
  });

  test("objects to keys that never match, and warns past an input's end", async () => {
    const regions = values({ column: "region", keys: ["north", "south"] });
    expect(await warnings(regions, values({ column: "product", keys: ["tea"] }))).toContain("sees no rows");
    expect(await warnings(regions, values({ column: "area", keys: ["north"] }))).toMatch(/"area".*"region"/);
    expect(await warnings(regions, values({ column: "region", keys: ["north"] }))).toBe("");
    const ending = daysFrom("2024-01-01", { end: "2024-01-05" });
    expect(await warnings(ending, daysFrom("2024-01-01"))).toContain("ends with 2024-01-05");
    expect(await warnings(ending, ending)).toBe("");
  });
});

describe("an input's retired partitions", () => {
  const three = daysFrom("2024-01-01", { end: "2024-01-03" });
  const [lastDay, firstDay] = ["2024-01-03", "2024-01-01"].map((day) => daysFrom(day, { end: day }));
  const list = (...keys) => values({ column: "key", keys });
  test.each([
    ["a later start", three, lastDay, three, 0, [1, 1, 1]],
    ["an earlier end", three, firstDay, three, 0, [1, 1, 1]],
    ["trailing", three, lastDay, three, 1, [1, 2, 2]],
    ["months over days", three, lastDay, monthly({ column: "month", start: "2024-01", end: "2024-01" }), 0, [3]],
    ["a shorter list", list("x", "y"), list("y"), list("x", "y"), 0, [1, 1]],
  ])("stay in the partitions that select them: %s", async (_, before, after, own, count, rows) => {
    const project = (partitions) => [reader("b", trailing(source(partitions), count), own)];
    const first = await openLake(project(before));
    await build(first);
    const lake = await openLake(project(after), { lake: first.path });
    expect(await planned(lake)).toEqual([]);
    await build(lake, { select: "silver.b", force: true });
    expect(await cells(lake, "select id from silver.b")).toEqual(rows);
  });
});
