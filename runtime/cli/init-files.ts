const config = `import { defineConfig } from "medallion";
import { revenueByCustomer } from "./assets/revenue-by-customer.js";

export default defineConfig({
  lake: "./lake",
  // What these depend on comes along.
  assets: [revenueByCustomer],
});
`;

const ordersCsv = `id,customer,amount
1,north,120.00
2,South ,35.50
3,North,14.25
4,south,-8.00
`;

const rawOrders = `import { bronze, files, t } from "medallion";

export const rawOrders = bronze("orders", {
  description: "Orders as the file gives them.",
  // Edit the file, and the next "materialize" reads it again.
  from: files("data/orders.csv"),
  columns: { id: t.int(), customer: t.string(), amount: t.decimal(10, 2) },
});
`;

const orders = `import { silver, t } from "medallion";
import { rawOrders } from "./raw-orders.js";

export const orders = silver("orders", {
  description: "Paid orders, with one spelling for each customer.",
  deps: { raw: rawOrders },
  columns: { id: t.int(), customer: t.string(), amount: t.decimal(10, 2) },
  checks: {
    one_row_an_order: { unique: ["id"] },
    // Rows that fail go to quarantine.silver_orders.
    paid: { expect: "amount > 0", otherwise: "quarantine" },
  },
  sql: \`select id, lower(trim(customer)) as customer, amount from raw\`,
});
`;

const revenue = `import { gold, t } from "medallion";
import { orders } from "./orders.js";

export const revenueByCustomer = gold("revenue_by_customer", {
  description: "What each customer has paid.",
  deps: { orders },
  columns: { customer: t.string(), orders: t.int(), revenue: t.decimal(12, 2) },
  sql: \`select customer, count(*) as orders, sum(amount) as revenue from orders group by customer\`,
});
`;

const ordersTest = `import assert from "node:assert/strict";
import { test } from "node:test";
import { testAsset } from "medallion/testing";
import { orders } from "../assets/orders.js";

test("a customer gets one spelling, and a refund is set aside", async () => {
  const { rows, quarantined } = await testAsset(orders, {
    deps: {
      raw: [
        { id: 1, customer: " North", amount: "10.00" },
        { id: 2, customer: "south", amount: "-8.00" },
      ],
    },
  });
  assert.equal(rows.length, 1);
  assert.equal(rows[0]?.customer, "north");
  assert.deepEqual(quarantined[0]?._failed_checks, ["paid"]);
});
`;

/** A new project. If one of these is there already, nothing is written. */
export const PROJECT_FILES: Readonly<Record<string, string>> = {
  "medallion.config.ts": config,
  "data/orders.csv": ordersCsv,
  "assets/raw-orders.ts": rawOrders,
  "assets/orders.ts": orders,
  "assets/revenue-by-customer.ts": revenue,
};

/** Left out of a project that has a test script of its own, whose runner may be another. */
export const TEST_FILES: Readonly<Record<string, string>> = { "tests/orders.test.ts": ordersTest };

const compilerOptions = {
  target: "es2022",
  module: "preserve",
  types: ["node"],
  strict: true,
  skipLibCheck: true,
  noEmit: true,
};

/** Written only where the folder lacks them. */
export const SUPPORT_FILES: Readonly<Record<string, string>> = {
  "tsconfig.json": `${JSON.stringify({ compilerOptions }, null, 2)}\n`,
};
