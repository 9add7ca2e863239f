import { added, daily, silver, t } from "medallion";
import { expect, test } from "vitest";
import { build, cells, ID } from "../support/projects.js";
import { vendor } from "./support.js";

const days = (end) => daily({ column: "day", start: "2024-01-01", end });
const outcomesOf = ({ steps }) => steps.map(({ asset, outcome, error }) => `${asset} ${error?.code ?? outcome}`);

/** A reader of three days, each with the source's one row. */
async function pipeline(reads) {
  const source = await vendor({ write: "append" });
  source.rows = [{ id: 1 }];
  const reader = (a) => [
    silver("copy", {
      deps: { a: reads(a) },
      columns: ID,
      write: "append",
      partitions: days("2024-01-03"),
      sql: "select id from a",
    }),
  ];
  await build(await source.open({}, reader));
  return (edits) => source.open(edits, reader);
}

test.each([
  ["added()", added],
  ["the whole table", (a) => a],
])("a refused partitioning blocks a reader of %s, even where it now shows that reader nothing", async (_, reads) => {
  const open = await pipeline(reads);
  const edited = await open({ partitions: days("2024-01-01") });
  expect(outcomesOf(await edited.materialize())).toEqual([
    "bronze.a SCHEMA_CHANGED",
    ...Array(3).fill("silver.copy blocked"),
  ]);
  const undone = await open({});
  expect(await build(undone)).toEqual([]);
  expect(await cells(undone, "select id from silver.copy")).toEqual([1, 1, 1]);
});

test("a run that has no step of the input refuses the reader, and undoing the edit leaves it current", async () => {
  const open = await pipeline(added);
  const edited = await open({ partitions: days("2024-01-01") });
  const result = await edited.materialize({ select: "silver.copy", partitions: "2024-01-03" });
  expect(outcomesOf(result)).toEqual(["silver.copy ROWS_AT_RISK"]);
  expect(result.steps[0].error.message).toMatch(/bronze\.a is declared with another partitioning/);
  const undone = await open({});
  expect(await build(undone)).toEqual([]);
  expect(await cells(undone, "select id from silver.copy")).toEqual([1, 1, 1]);
});

test.each([
  ["the reader's partitioning", {}, { partitions: days("2024-01-01") }, added],
  ["a reader that drops added()", {}, {}, (a) => a],
  ["the input's partitioning", { partitions: days("2024-01-01") }, {}, added],
])(
  "a vacuum keeps what a reader has yet to read, through a refused edit of %s",
  async (_, ofInput, ofReader, reads) => {
    const source = await vendor({ write: "append" });
    const copy = (a, more = {}) =>
      silver("copy", { deps: { a }, columns: ID, write: "append", sql: "select id from a", ...more });
    const asBuilt = await source.open({}, (a) => [copy(added(a))]);
    source.rows = [{ id: 1 }];
    await build(asBuilt);
    source.rows = [{ id: 2 }];
    await build(asBuilt, { select: "bronze.a" });
    await asBuilt.optimize({ select: "bronze.a" });

    const edited = await source.open(ofInput, (a) => [copy(reads(a), ofReader)]);
    const { tables } = await edited.vacuum({ select: "bronze.a", retention: "0s", force: true });
    expect(tables).toMatchObject([{ key: "bronze.a", heldBy: ["silver.copy"] }]);
    await build(asBuilt);
    expect(await cells(asBuilt, "select id from silver.copy order by 1")).toEqual([1, 2]);
  },
);

/** The reader's one day has left the source's keys, so that no step of the source is in its slice. */
async function withRetiredDay() {
  const source = await vendor({ write: "append", partitions: days("2024-01-02") });
  source.rows = [{ id: 1 }];
  const reader = (column) => (a) => [
    silver("copy", {
      deps: { a },
      columns: { id: t.int().nullable() },
      partitions: days("2024-01-01"),
      sql: `select ${column} as id from a`,
    }),
  ];
  await build(await source.open({}, reader("id")));
  const partitions = daily({ column: "day", start: "2024-01-02", end: "2024-01-02" });
  return (column) => source.open({ partitions, columns: { code: column } }, reader("code"));
}

test("a reader of a retired day does not take a refused column for nulls", async () => {
  const lake = await (await withRetiredDay())(t.int().nullable());
  expect(outcomesOf(await lake.materialize())).toEqual(["bronze.a SCHEMA_CHANGED", "silver.copy blocked"]);
  expect(await cells(lake, "select id from silver.copy")).toEqual([1]);
});

test("it waits for the input's migration, and says so where the run has none", async () => {
  const lake = await (await withRetiredDay())(t.int().nullable().renamedFrom("id"));
  const alone = await lake.materialize({ select: "silver.copy", partitions: "2024-01-01" });
  expect(outcomesOf(alone)).toEqual(["silver.copy SCHEMA_CHANGED"]);
  expect(alone.steps[0].error.message).toContain('first run "medallion materialize bronze.a"');
  await build(lake, { select: "bronze.a" });
  await build(lake, { select: "silver.copy", partitions: "2024-01-01" });
  expect(await cells(lake, "select id from silver.copy")).toEqual([1]);
});
