// How long `testAsset` takes on the examples' assets, once it is loaded.
import { testAsset } from "medallion/testing";
import { silverBreweries } from "../assets/breweries/silver-breweries.js";
import { silverPrices } from "../assets/fipe/silver-prices.js";
import { goldSales } from "../assets/superstore/gold-sales.js";
import { silverSales } from "../assets/superstore/silver-sales.js";
import { taxiTrips } from "../assets/taxi/taxi-trips.js";
import * as madeUp from "../tests/examples/made-up-rows.js";

const CALLS = 30;
const TARGET_MS = 100;

const twenty = <Row>(row: (index: number) => Row): Row[] => Array.from({ length: 20 }, (_, index) => row(index));
const green = twenty((index) => madeUp.greenTrip(index === 0 ? null : String(index - 2)));
const prices = twenty((index) => madeUp.rawPrice({ manufacturing_year: `${2008 + index} Flex` }));

const cases: Record<string, () => Promise<{ rows: unknown[] }>> = {
  "silver.taxi_trips": () => testAsset(taxiTrips, { partition: "2023-01", deps: { green, yellow: [] } }),
  "silver.breweries": () =>
    testAsset(silverBreweries, { deps: { raw: twenty((index) => madeUp.rawBrewery(`b${index}`)) } }),
  "silver.fipe_prices": () => testAsset(silverPrices, { partition: "2024-08", deps: { raw: prices } }),
  "silver.superstore_sales": () =>
    testAsset(silverSales, { deps: { raw: twenty((index) => madeUp.rawOrderLine({ row_id: String(index) })) } }),
  "gold.superstore_sales": () =>
    testAsset(goldSales, { deps: { sales: twenty(madeUp.orderLine) }, self: [madeUp.goldOrderLine(1)] }),
};

const medianAfterFirst = (times: number[]): number => times.slice(1).sort((a, b) => a - b)[CALLS / 2] ?? 0;
const ms = (time: number): string => `${time.toFixed(0).padStart(3)} ms`;

for (const [name, call] of Object.entries(cases)) {
  const times: number[] = [];
  const cpuTimes: number[] = [];
  for (let count = 0; count <= CALLS; count++) {
    const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
    if ((await call()).rows.length === 0) throw new Error(`${name} gave no rows.`);
    times.push(performance.now() - start);
    const { user, system } = process.cpuUsage(cpuAtStart);
    cpuTimes.push((user + system) / 1000);
  }
  const [first, median, cpu] = [times[0] ?? 0, medianAfterFirst(times), medianAfterFirst(cpuTimes)];
  console.log(`${name.padEnd(24)} first ${ms(first)}, then ${ms(median)}, with ${ms(cpu)} of CPU time`);
  if (median > TARGET_MS) process.exitCode = 1;
}
