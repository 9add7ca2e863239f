import { bronze, daily, fromTable, gold, monthly, silver, t } from "medallion";
import { expect, test } from "vitest";
import { breweryCounts } from "../../assets/breweries/brewery-counts.js";
import { depreciation } from "../../assets/fipe/depreciation.js";
import { superstoreCustomers } from "../../assets/superstore/customers.js";
import { goldSales } from "../../assets/superstore/gold-sales.js";
import { tripsByVendorDate } from "../../assets/taxi/trips-by-vendor-date.js";
import { cli, openLake, tempFolder } from "../support/lake.js";
import { build, ID } from "../support/projects.js";
import { mountServer } from "../support/server.js";
import { shopConfig } from "./project.js";

const nameOf = ({ asset, column }) => `${asset}.${column ?? "*"}`;
const spelt = ({ edges, unknown }) => [
  ...edges.map(({ from, to, role }) => `${nameOf(from)} ${role} ${nameOf(to)}`),
  ...unknown.map((end) => `${nameOf(end)}? ${end.reason}`),
];
const source = bronze("source", { columns: { id: t.int(), "a.b": t.int() }, sql: `select 1 as id, 2 as "a.b"` });

test("the command prints both sides as trees, and says where the trail is lost", async () => {
  const folder = tempFolder({ "medallion.config.ts": shopConfig() });
  const [text, wrong] = await Promise.all([
    cli(folder, ["lineage", "silver.paid.cents"]),
    cli(folder, ["lineage", "silver.paid.cent", "--json"]),
  ]);
  expect(text.stdout).toBe(`silver.paid.cents

Comes from
  bronze.orders.amount  compute  unknown: its body is a function
  the rows of silver.paid
    bronze.orders.id  join
    bronze.notes.id  join
    bronze.orders.state  filter

Feeds
  gold.takings.total  aggregate
  the rows of gold.takings  filter
  the rows of gold.scored  unknown: its body is a function
`);
  expect([wrong.status, wrong.json().error.code]).toEqual([2, "UNKNOWN_COLUMN"]);
  expect(wrong.stderr).toContain('Did you mean "cents"?');
});

test("when columns are removed, check names every query that breaks, and no other", async () => {
  const { status, json } = await cli(tempFolder({ "medallion.config.ts": shopConfig("") }), ["check", "--json"]);
  expect(status).toBe(2);
  expect(json().errors).toMatchObject([
    { asset: "silver.paid", message: expect.stringMatching(/"(amount|state)"/) },
    { asset: "silver.copied", message: expect.stringContaining('"amount"') },
  ]);
});

test("the API gives what open() does", async () => {
  const assets = [silver("next", { deps: { source }, columns: ID, sql: `select "a.b" as id from source` })];
  const [server, lake] = await Promise.all([mountServer({ assets }), openLake(assets)]);
  const { json } = await server.get("/api/assets/bronze.source/lineage?column=A.B");
  expect(json).toEqual(await lake.lineage("bronze.source.a.b"));
  expect(spelt(json.downstream)).toEqual(["bronze.source.a.b copy silver.next.id"]);
  const statusOf = async (path) => (await server.get(`/api/assets/${path}`)).status;
  const wrong = ["bronze.source/lineage?column=x", "bronze.x/lineage?column=id", "bronze.source/lineage"];
  expect(await Promise.all(wrong.map(statusOf))).toEqual([404, 404, 400]);
  await expect(lake.lineage("bronze.source")).rejects.toThrow("name one of its columns: id, a.b");
  await expect(lake.lineage("source.id")).rejects.toThrow('Did you mean "bronze.source"?');
  await expect(lake.lineage("id")).rejects.toMatchObject({ code: "USAGE" });
});

test("self, parameters and partition keys", async () => {
  const keyed = bronze("keyed", {
    partitions: fromTable({ column: "key", asset: source, key: "id" }),
    columns: ID,
    run: () => [],
  });
  const days = bronze("days", {
    partitions: daily({ column: "day", start: "2024-01-01" }),
    columns: ID,
    run: () => [],
  });
  const months = silver("months", {
    deps: { days },
    partitions: monthly({ column: "month", start: "2024-01" }),
    params: { step: t.int() },
    columns: { total: t.int() },
    sql: "select sum(id) + $step + (select max(total) from self) as total from days; -- the end",
  });
  const lake = await openLake([keyed, months]);
  expect(spelt((await lake.lineage("bronze.source.id")).downstream)).toEqual([
    "bronze.source.id copy bronze.keyed.key",
  ]);
  expect(spelt((await lake.lineage("silver.months.month")).upstream)).toEqual([
    "bronze.days.day compute silver.months.month",
  ]);
  const { upstream, downstream } = await lake.lineage("silver.months.total");
  const itself = "silver.months.total aggregate silver.months.total";
  expect(spelt(upstream)).toEqual([
    "bronze.days.id aggregate silver.months.total",
    itself,
    "bronze.days.id? its body is a function",
  ]);
  expect(spelt(downstream)).toEqual([itself]);
});

test("a query that does not bind is unknown, as are Spark's, and one over a table whose columns are not known yet", async () => {
  const other = await openLake([source]);
  const external = silver("external", { external: `${other.path}/bronze/source` });
  const lake = await openLake([
    silver("broken", { deps: { source }, columns: ID, sql: "select id, gone from source" }),
    silver("spark", { engine: "spark", deps: { source }, columns: ID, sql: "select id from source" }),
    gold("reader", { deps: { external }, columns: ID, sql: "select id from external" }),
  ]);
  const upstream = async (column) => spelt((await lake.lineage(column)).upstream);
  expect(await upstream("silver.broken.id")).toEqual([expect.stringContaining("? its query does not bind")]);
  expect(await upstream("silver.spark.id")).toEqual(["silver.spark.id? its query is in Spark's dialect"]);
  expect(await upstream("gold.reader.id")).toEqual(["gold.reader.id? the columns of silver.external are not known"]);
  await build(other);
  expect(await upstream("gold.reader.id")).toEqual([
    "silver.external.id copy gold.reader.id",
    "silver.external.id? something else writes it",
  ]);
});

test("the examples' gold columns are traced to bronze, and only there is the trail lost", async () => {
  const assets = [breweryCounts, depreciation, superstoreCustomers, goldSales, tripsByVendorDate];
  const lake = await openLake(assets, { pools: { fipe_site: { concurrency: 1 } } });
  for (const { key, columns } of assets) {
    for (const { name } of columns) {
      const { unknown } = (await lake.lineage(`${key}.${name}`)).upstream;
      expect(unknown.filter(({ asset }) => !asset.startsWith("bronze."))).toEqual([]);
    }
  }
  const origins = async (column) => (await lake.lineage(column)).upstream.unknown.map(nameOf);
  expect(await origins("gold.fipe_depreciation.year_change")).toEqual(["bronze.fipe_prices.average_price"]);
  expect(await origins("gold.taxi_trips_by_vendor_date.trip_date")).toEqual([
    "bronze.green_trips.lpep_pickup_datetime",
    "bronze.yellow_trips.tpep_pickup_datetime",
  ]);
});
