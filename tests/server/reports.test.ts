import { defineConfig, type Report } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { mountServer } from "../support/server.js";
import { shop } from "./shop.js";

const sales: Report = {
  title: "Sales",
  filters: {
    region: { options: { sql: "select distinct region, upper(region) from silver.orders order by 1" }, all: true },
    amount: { options: { sql: "select amount from silver.orders where region = $region order by 1" } },
    least: { input: "number", default: "0" },
    note: { input: "text" },
  },
  blocks: [
    {
      type: "figure",
      title: "Takings",
      sql: "select sum(amount), $note from silver.orders where ($region is null or region = $region) and amount >= $least",
    },
    { type: "bar", title: "Chosen", x: "region", y: "amount", sql: "from silver.orders where amount = $amount" },
  ],
};

test("a report's filters narrow its blocks and each other, and stay text", async () => {
  const { source, assets } = shop();
  const server = await mountServer({ assets, reports: { sales } });
  const get = async (filters = {}) => (await server.get(`/api/reports/sales?${new URLSearchParams(filters)}`)).json;
  expect((await get()).blocks[0]).toMatchObject({ data: null, error: { code: "TABLE_NOT_FOUND" } });
  await server.run();

  const all = await get();
  expect(all.filters[0]).toMatchObject({ value: null, options: [{ value: "north", label: "NORTH" }, {}] });
  expect(all.blocks[0].data.rows).toEqual([["37", null]]);
  const note = "it's $region'); --";
  const north = await get({ region: "north", amount: "7", least: "10.5", note });
  expect(north.filters[1]).toMatchObject({ value: "10", options: [{ value: "10" }, { value: "20" }] });
  expect(north.blocks).toMatchObject([
    { data: { rows: [["20", note]] } },
    { x: "region", data: { rows: [[10, "north"]] } },
  ]);
  expect((await get({ least: "1 or true" })).blocks[0].error.code).toBe("QUERY_FAILED");

  source.amounts.south = [];
  await server.post("/api/observe");
  expect((await server.get("/api/reports")).json.reports).toMatchObject([
    { name: "sales", sources: [{ key: "silver.orders", state: "stale", builtAt: expect.any(String) }] },
  ]);
  expect((await server.get("/api/reports/constructor")).status).toBe(404);
});

test("check binds reports to the declared columns, before anything is built", async () => {
  const wrong: Report = {
    title: "Wrong",
    blocks: [
      { type: "figure", title: "Column", sql: "select sum(amont) from silver.orders" },
      { type: "table", title: "Table", sql: "from gold.totl" },
      { type: "line", title: "Axis", x: "regon", y: "amount", sql: "from silver.orders" },
      { type: "table", title: "Fine", sql: "from system.runs, quarantine.silver_orders" },
    ],
  };
  const lake = await openLake(shop().assets, { reports: { sales, wrong } });
  expect((await lake.check()).errors).toMatchObject([
    { asset: "report:wrong", code: "SQL_INVALID", message: expect.stringMatching(/"Column".*amont/) },
    { code: "TABLE_NOT_FOUND", message: expect.stringContaining("gold.total") },
    { code: "COLUMN_MISMATCH", message: expect.stringContaining('Did you mean "region"?') },
  ]);
  expect((await lake.check({ select: "bronze.orders" })).ok).toBe(true);
});

const figure = { type: "figure", title: "One", sql: "select 1" };

test.each([
  [{ blocks: [] }, "at least one block"],
  [{ blocks: [{ ...figure, type: "lin" }] }, 'Did you mean "line"?'],
  [{ blocks: [{ ...figure, type: "bar" }] }, "block 1's x"],
  [{ blocks: [{ ...figure, sql: "select $state" }] }, "uses $state"],
  [{ blocks: [{ ...figure, format: { currency: "$" } }] }, "currency code"],
  [{ blocks: [figure], filters: { state: {} } }, "exactly one of options and input"],
  [{ blocks: [figure], filters: { state: { options: ["a"], default: "b" } } }, "default cannot be"],
])("the report %j is refused", (report, message) => {
  expect(() => defineConfig({ assets: [], reports: { r: { title: "R", ...report } as Report } })).toThrow(message);
});
