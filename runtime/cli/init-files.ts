const config = `import { defineConfig } from "medallion";
import { revenueByCustomer } from "./assets/revenue-by-customer.js";

export default defineConfig({
  lake: "./lake",
  // What these depend on comes along.
  assets: [revenueByCustomer],
});
`;

const rawOrders = `import { bronze, t } from "medallion";

export const rawOrders = bronze("orders", {
  description: "Orders as the source gives them.",
  columns: { id: t.int(), customer: t.string(), amount: t.decimal(10, 2) },
  // Fetch from your own source here. Edit a row, and "medallion status" shows what has turned stale.
  run: async () => [
    { id: 1, customer: "north", amount: "120.00" },
    { id: 2, customer: "South ", amount: "35.50" },
    { id: 3, customer: "North", amount: "14.25" },
    { id: 4, customer: "south", amount: "-8.00" },
  ],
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

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** A new project. If one of these is there already, nothing is written. */
export const PROJECT_FILES: Readonly<Record<string, string>> = {
  "medallion.config.ts": config,
  "assets/raw-orders.ts": rawOrders,
  "assets/orders.ts": orders,
  "assets/revenue-by-customer.ts": revenue,
};

/** Written only where the folder lacks them. */
export const SUPPORT_FILES: Readonly<Record<string, string>> = {
  "package.json": json({ private: true, type: "module" }),
  "tsconfig.json": json({
    compilerOptions: { target: "es2022", module: "preserve", strict: true, skipLibCheck: true, noEmit: true },
  }),
};
