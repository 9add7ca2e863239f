// Each statement must fail to compile, with the words in the comment above it.
import { added, bronze, daily, files, fromTable, gold, output, silver, t, trailing } from "medallion";
import { cleaned, days, orders, sheet } from "./accepted.js";

const columns = { id: t.int(), note: t.string().nullable() };
const sql = "select 1";

// The body gives 'nmae', which is not a declared column
bronze("a", { columns, run: async () => [{ id: 1, nmae: "x" }] });
// The body leaves out the required column 'id'
bronze("a", { columns, run: async () => [{ note: "x" }] });
// Column 'id' takes a number, but the body gives a string
bronze("a", { columns, run: async () => [{ id: "1" }] });
// Column 'id' is required, but the body may leave it null
bronze("a", { columns, run: async () => [{ id: Math.random() > 0.5 ? 1 : null }] });
// Column 'n' takes a bigint, but the body gives a number
bronze("a", { columns: { n: t.bigint() }, run: () => [{ n: 1 }] });
// Column 'point' is given a value that does not match its type
bronze("a", { columns: { point: t.struct({ x: t.int() }) }, run: () => [{ point: { y: 1 } }] });
// Column 'id' takes a number, but the body gives a string
bronze("a", { columns, run: ({ params }) => [{ id: String(params) }] });
// The body gives 'day', which is not a declared column
silver("a", { deps: { days }, columns, run: ({ deps }) => deps.days.all() });
// Column 'id' takes a number, but the body gives a boolean
bronze("a", {
  columns,
  async *run() {
    yield { id: 1 };
    yield [{ id: true }];
  },
});
// The body gives 'extra', which is not a declared column
silver("a", {
  deps: { orders },
  columns,
  async *run({ deps }) {
    for await (const row of deps.orders.rows()) yield { ...row, extra: 1 };
  },
});
// The body has to return or yield rows
bronze("a", { columns, run: async () => {} });
// The body has to return or yield rows
bronze("a", { columns, run: async () => ({ id: 1 }) });
// The body gives untyped rows
bronze("a", { columns, run: async () => [] as Record<string, unknown>[] });
// A gold asset cannot read 'orders', which is bronze
gold("a", { deps: { orders }, columns, sql });
// A gold asset cannot read 'days', which is bronze
gold("a", { deps: { days: trailing(days, 1) }, columns, sql });
// A bronze asset cannot read 'cleaned', which is silver
bronze("a", { deps: { cleaned }, columns, sql });
// "idd"
bronze("a", { columns, sql, write: { merge: ["idd"] } });
// "idd"
bronze("a", { columns, sql, write: { history: ["idd"] } });
// "idd"
bronze("a", { columns, sql, partitionBy: ["idd"] });
// "idd"
bronze("a", { columns, sql, checks: { once: { unique: ["idd"] } } });
// "idd"
silver("a", {
  deps: { orders },
  columns,
  sql,
  checks: { k: { references: { column: "id", in: "orders", key: "idd" } } },
});
// "order"
silver("a", {
  deps: { orders },
  columns,
  sql,
  checks: { k: { references: { column: "id", in: "order", key: "id" } } },
});
// 'minRows' does not exist
bronze("a", { columns, sql, checks: { some: { minRows: 1, otherwise: "quarantine" } } });
// "idd"
fromTable({ column: "key", asset: orders, key: "idd" });
// 'idd' does not exist
silver("a", {
  deps: { orders },
  columns,
  run: async ({ deps }) => (await deps.orders.all()).map((row) => ({ id: row.idd })),
});
// 'limit' does not exist
bronze("a", { columns, run: ({ params }) => [{ id: params.limit }] });
// 'partition' is possibly 'undefined'
bronze("a", { columns, run: ({ partition }) => [{ id: partition.key.length }] });
// An asset has one body, but this one has sql and run
bronze("a", { columns, sql, run: () => [] });
// An asset needs a body
bronze("a", { columns });
// 'partitons' does not exist
bronze("a", { columns, sql, partitons: daily({ column: "day", start: "2024-01-01" }) });
// not assignable
t.int().default("5");
// 'orders' gives only added rows, so write has to append or merge
silver("a", { deps: { orders: added(orders) }, columns, sql });
// A gold asset cannot read 'orders', which is bronze
gold("a", { deps: { orders: added(orders) }, columns, write: "append", sql });
// A run body needs columns
bronze("a", { run: async () => [{ id: 1 }] });
// A run body needs columns
bronze("a", { run: async () => JSON.parse("[]") });
// A run body needs columns
bronze("a", { run: () => [] });
// A run body needs columns
bronze("a", { run: ({ log }) => [{ id: log.length }] });
// A from body needs columns
bronze("a", { from: files("a.csv") });
// An asset has one body, but this one has sql and from
bronze("a", { columns, sql, from: files("a.csv") });
// An asset has one body, but this one has sql and run
bronze("a", { columns, sql, run: ({ log }) => [{ id: log.length }] });
// 'colums' does not exist
bronze("a", { colums: columns, sql });
// 'sqll' does not exist
bronze("a", { columns, sqll: sql });
// 'expct' does not exist
bronze("a", { columns, sql, checks: { positive: { expct: "id > 0" } } });
// Type 'string' is not assignable to type 'CheckOption
bronze("a", { columns, sql, checks: { positive: "id > 0" } });
// '"drop"' is not assignable
bronze("a", { columns, sql, checks: { positive: { expect: "id > 0", otherwise: "drop" } } });
// '"upsert"' is not assignable
bronze("a", { columns, sql, write: "upsert" });
// '"idd"' is not assignable to type '"id" | "note"'
bronze("a", { columns, sql, write: { replace: ["idd"] } });
// deps has to be an object of assets, as { orders }
silver("a", { deps: [orders], sql });
// deps has to be an object of assets, as { orders }
silver("a", { deps: orders, sql });
// Type 'Output' is not assignable
gold("a", { deps: { sheet }, sql });
// An output needs either sql and to, or run alone
output("a", { deps: { orders }, sql });
// An output needs either sql and to, or run alone
output("a", { deps: { orders }, to: "a.csv", run: () => {} });
// An output needs deps
output("a", { sql, to: "a.csv" });
