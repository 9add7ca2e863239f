import { createHash } from "node:crypto";
import { testAsset } from "medallion/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { adventureWorks } from "../../assets/adventureworks/sales.js";
import { breweryCounts } from "../../assets/breweries/brewery-counts.js";
import { silverBreweries } from "../../assets/breweries/silver-breweries.js";
import { depreciation } from "../../assets/fipe/depreciation.js";
import { dimMonth } from "../../assets/fipe/dim-month.js";
import { dimVehicle } from "../../assets/fipe/dim-vehicle.js";
import { factPrice } from "../../assets/fipe/fact-price.js";
import { silverPrices } from "../../assets/fipe/silver-prices.js";
import { superstoreCustomers } from "../../assets/superstore/customers.js";
import { goldSales } from "../../assets/superstore/gold-sales.js";
import { silverSales } from "../../assets/superstore/silver-sales.js";
import { taxiTrips } from "../../assets/taxi/taxi-trips.js";
import { tripsByVendorDate } from "../../assets/taxi/trips-by-vendor-date.js";
import { start } from "../../demo/stand-ins/adventureworks/service.js";
import { Project } from "../../runtime/project/project.js";
import { tempFolder } from "../support/lake.js";
import { goldOrderLine, greenTrip, orderLine, rawBrewery, rawOrderLine, rawPrice } from "./made-up-rows.js";

const reasons = ({ quarantined }) => quarantined.map((row) => row._failed_checks.join()).sort();
const failed = ({ checks }) => checks.filter(({ passed }) => !passed).map(({ name }) => name);

describe("breweries", () => {
  test("silver hashes phones, drops repeats, and sets aside what cannot be reached", async () => {
    const usual = Array.from({ length: 20 }, (_, index) => rawBrewery(`b${index}`));
    const raw = [
      ...usual,
      usual[0],
      rawBrewery("a", { phone: "555" }),
      rawBrewery(null),
      rawBrewery("silent", { website_url: null }),
      rawBrewery("lost", { postal_code: "454" }),
    ];
    const result = await testAsset(silverBreweries, { deps: { raw } });
    expect(result.rows).toHaveLength(21);
    expect(result.rows[0]).toMatchObject({ id: "a", phone: createHash("sha256").update("555").digest("hex") });
    expect(reasons(result)).toEqual(["has_contact", "us_postal_code"]);
  });

  test("silver refuses two breweries with one id", async () => {
    const result = await testAsset(silverBreweries, {
      deps: { raw: [rawBrewery("a"), rawBrewery("a", { name: "X" })] },
    });
    expect([failed(result), result.error?.code, result.rows]).toEqual([["unique_id"], "CHECK_FAILED", []]);
  });

  test("gold counts by name, type and city", async () => {
    const breweries = [rawBrewery("a"), rawBrewery("b"), rawBrewery("c", { city: "Akron" })];
    expect((await testAsset(breweryCounts, { deps: { breweries } })).rows).toMatchObject([
      { city: "Akron", brewery_count: 1n },
      { city: "Dayton", brewery_count: 2n },
    ]);
  });
});

describe("taxi", () => {
  test("silver joins both fleets, and sets aside impossible trips", async () => {
    const green = [
      greenTrip("12.50", { passenger_count: 9 }),
      greenTrip("-1"),
      greenTrip(null),
      greenTrip("3", { lpep_dropoff_datetime: "2023-01-05T07:00:00" }),
    ];
    const times = { tpep_pickup_datetime: "2023-01-06T09:00:00", tpep_dropoff_datetime: "2023-01-06T09:05:00" };
    const yellow = [{ ...times, total_amount: "0" }];
    const result = await testAsset(taxiTrips, { partition: "2023-01", deps: { green, yellow } });
    expect(result.rows).toMatchObject([
      { taxi_type: "green", total_amount: "12.50", month: "2023-01" },
      { taxi_type: "yellow", total_amount: "0.00", vendor_id: null },
    ]);
    expect(reasons(result)).toEqual(["ends_after_start", "invalid:total_amount", "total_not_negative"]);
    expect(failed(result)).toContain("at_most_8_passengers");
  });

  test("gold sums each vendor's days, and compares its months with the mean", async () => {
    const trip = (vendor_id: number, day: string) => ({
      taxi_type: "green",
      vendor_id,
      pickup_at: `${day}T08:00:00`,
      dropoff_at: `${day}T09:00:00`,
      total_amount: "1.10",
      month: day.slice(0, 7),
    });
    const trips = [trip(1, "2023-01-05"), trip(1, "2023-01-05"), trip(1, "2023-01-06"), trip(2, "2023-02-01")];
    expect((await testAsset(tripsByVendorDate, { deps: { trips } })).rows).toEqual([
      { vendor_id: 1, trip_date: "2023-01-05", trips: 2n, total_amount: "2.20", above_average: true },
      { vendor_id: 1, trip_date: "2023-01-06", trips: 1n, total_amount: "1.10", above_average: true },
      { vendor_id: 2, trip_date: "2023-02-01", trips: 1n, total_amount: "1.10", above_average: false },
    ]);
  });
});

describe("FIPE", () => {
  const silverOf = (partition: string, ...raw) => testAsset(silverPrices, { partition, deps: { raw } });

  test("silver reads the site's text, and sets aside what it cannot", async () => {
    const result = await silverOf(
      "2024-08",
      rawPrice(),
      rawPrice({ manufacturing_year: "Zero KM a Diesel" }),
      rawPrice({ average_price: "sob consulta" }),
      rawPrice({ reference_month: "julho de 2024" }),
    );
    expect(result.rows).toMatchObject([
      { vehicle_key: "900001-1/0km/Diesel", zero_km: true, manufacturing_year: null },
      {
        vehicle_key: "900001-1/2020/Flex",
        model: "Brisa 1.0",
        average_price: "41302.50",
        reference_date: "2024-08-01",
      },
    ]);
    expect(reasons(result)).toEqual(["known_month", "known_price"]);
  });

  test("gold makes a star of it, and compares prices by date", async () => {
    const old = rawPrice({ reference_month: "agosto de 2023", model: "Old name", average_price: "R$ 50.000,00" });
    const latest = rawPrice({ average_price: "R$ 40.000,00" });
    const prices = [...(await silverOf("2023-08", old)).rows, ...(await silverOf("2024-08", latest)).rows];

    const { rows: months } = await testAsset(dimMonth, { deps: { prices } });
    expect(months).toMatchObject([{ month_key: 202308 }, { month_key: 202408, quarter: 3, reference_year: 2024 }]);
    const { rows: vehicles } = await testAsset(dimVehicle, { deps: { prices } });
    expect(vehicles).toMatchObject([{ vehicle_key: "900001-1/2020/Flex", model: "Brisa 1.0" }]);
    const factsOf = async (partition: string) => (await testAsset(factPrice, { partition, deps: { prices } })).rows;
    const facts = [...(await factsOf("2023-08")), ...(await factsOf("2024-08"))];
    expect(facts).toMatchObject([{ average_price: "50000.00" }, { month_key: 202408, average_price: "40000.00" }]);
    expect((await testAsset(depreciation, { deps: { facts, vehicles, months } })).rows).toMatchObject([
      { age: 4, price_month_ago: null, month_change: null, price_year_ago: "50000.00", year_change: -0.2 },
    ]);
  });
});

describe("Superstore", () => {
  test("silver keeps the latest version of a line, with the day first in its dates", async () => {
    const corrected = rawOrderLine({
      sales: "11",
      ship_date: "01/02/2024",
      execution_datetime: "2024-06-02T00:00:00Z",
    });
    const result = await testAsset(silverSales, { deps: { raw: [corrected, rawOrderLine()] } });
    expect(result.rows).toMatchObject([{ row_id: 1, sales: 11, order_date: "2024-02-03", month: "02", day: "03" }]);
    expect(failed(result)).toEqual(["ships_after_order"]);
  });

  test("gold adds a corrected line beside the old one, and an unchanged one not at all", async () => {
    const sales = [orderLine(1), orderLine(2, { sales: 20 })];
    const { rows } = await testAsset(goldSales, { deps: { sales }, self: [goldOrderLine(1), goldOrderLine(2)] });
    expect(rows.map((row) => `${row.row_id}: ${row.sales}`)).toEqual(["1: 10.5", "2: 10.5", "2: 20"]);
  });

  test("gold counts a customer's orders back from as_of", async () => {
    const dates = ["2024-03-26", "2024-03-25", "2024-03-01", "2024-02-29"];
    const sales = [
      ...dates.map((order_date, index) => orderLine(index, { order_date })),
      orderLine(8, { order_id: "O-0", order_date: dates[0] }),
      orderLine(9, { order_date: "2024-04-01", country: "Canada" }),
    ];
    const { rows } = await testAsset(superstoreCustomers, { deps: { sales }, params: { as_of: "2024-03-31" } });
    expect(rows).toMatchObject([
      { country: "Canada", orders_last_5_days: 1, orders_last_15_days: 2, orders_last_30_days: 3, orders_total: 5 },
    ]);
  });
});

test("AdventureWorks' staging renames every column, and reads a store's survey", async () => {
  // These assets are declared from a database's catalogue.
  const database = await start({ kind: "sample", advances: 0 });
  vi.stubEnv("ADVENTUREWORKS_URL", database.env.ADVENTUREWORKS_URL);
  const project = new Project({ assets: [adventureWorks], lake: tempFolder() });
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await Promise.all([project.close(), database.close()]);
  });
  await project.suppliers[0].prepare((await project.graph()).assets, {});
  const staging = (await project.graph()).assets.filter(({ layer }) => layer === "silver");
  expect(staging).toHaveLength(19);

  const survey = "<AnnualSales>800000</AnnualSales><Specialty>Road</Specialty>";
  const madeUp = ({ type }, n: number) =>
    ({
      int: n,
      bigint: BigInt(n),
      boolean: n % 2 === 0,
      string: `${survey}${n}`,
      decimal: n.toFixed(type.scale),
      date: `${2000 + n}-01-01`,
      timestampNtz: `${2000 + n}-01-01T00:00:00.000000`,
    })[type.kind];
  for (const asset of staging) {
    const row = Object.fromEntries(asset.inputs[0].asset.columns.map((column, n) => [column.name, madeUp(column, n)]));
    const { rows } = await testAsset(asset, { deps: { raw: [row] } });
    const added = asset.name.endsWith("_stores") ? [800000n, "Road"] : [];
    expect(rows.map(Object.values), asset.key).toEqual([[...Object.values(row), ...added]]);
    expect(Object.keys(rows[0]), asset.key).toContain("modified_date");
  }
});
