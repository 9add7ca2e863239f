import { type Asset, bronze, daily, silver, t, trailing } from "medallion";
import { testAsset } from "medallion/testing";
import { days, orders } from "./accepted.js";

const totals = silver("totals", {
  deps: { orders, days: trailing(days, 1) },
  partitions: daily({ column: "day", start: "2024-01-01" }),
  params: { least: t.int().default(0) },
  columns: { total: t.decimal(10, 2), at: t.timestamp().nullable() },
  sql: "select 1 as total, null as at",
});
const deps = { orders: [{ id: 1 }], days: [{ id: 1, day: "2024-01-01" }, { id: 2 }] };
const partition = "2024-01-02";

const result = await testAsset(totals, { deps, partition, params: { least: 1 }, self: [{ total: 1, at: new Date() }] });
result.rows satisfies { total: string; at: string | null; day: string }[];
result.quarantined satisfies { total: string | null; _failed_checks: string[] }[];
await testAsset(orders);
await testAsset(totals as Asset, { deps, partition });
await testAsset(bronze("a", { columns: { id: t.int() }, sql: "select 1 as id" }), { self: [{ id: 1 }] });

// @ts-expect-error The rows are typed by the columns
result.rows[0]?.totl;
// @ts-expect-error It needs its input
await testAsset(totals);
// @ts-expect-error A dependency is missing
await testAsset(totals, { deps: { orders: [] }, partition });
// @ts-expect-error There is no such dependency
await testAsset(totals, { deps: { ...deps, order: [] }, partition });
// @ts-expect-error A value has the wrong type
await testAsset(totals, { deps: { ...deps, orders: [{ id: "1" }] }, partition });
// @ts-expect-error There is no such column
await testAsset(totals, { deps: { ...deps, orders: [{ id: 1, nope: 1 }] }, partition });
// @ts-expect-error A required column is missing
await testAsset(totals, { deps: { ...deps, orders: [{ note: "x" }] }, partition });
// @ts-expect-error It is partitioned
await testAsset(totals, { deps });
// @ts-expect-error It is not partitioned
await testAsset(orders, { partition });
// @ts-expect-error A parameter has the wrong type
await testAsset(totals, { deps, partition, params: { least: "1" } });
// @ts-expect-error There is no such parameter
await testAsset(orders, { params: { least: 1 } });
// @ts-expect-error Its own rows are typed too
await testAsset(totals, { deps, partition, self: [{ total: true }] });
