/** Text that would run, load or show as markup if the page ever took it for HTML. */
export const HOSTILE = `<img src=x onerror=alert(1)><script>alert(2)</script><b id=injected>x</b>`;

export const ORDERS = [
  { id: 1, day: "2024-01-01", customer: "Ash", amount: 10 },
  { id: 2, day: "2024-01-02", customer: "Birch", amount: 20 },
  { id: 3, day: "2024-01-02", customer: HOSTILE, amount: 40 },
  { id: 4, day: "2024-01-03", customer: "Ash", amount: -5 },
];

export const ALL_CURRENT = {
  "bronze.orders": "current",
  "silver.sales": "current",
  "gold.revenue": "current",
  "bronze.regions": "current",
};

const PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==";

/** A small project that a test steers with files: `orders.json` is its source, `hold` pauses it, and `broken` fails it. */
export const SHOP = {
  "orders.json": JSON.stringify(ORDERS),
  "medallion.config.ts": `
import { existsSync, readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { bronze, daily, defineConfig, gold, silver, t } from "medallion";

const HOSTILE = ${JSON.stringify(HOSTILE)};
const beside = (name) => new URL(name, import.meta.url);

const orders = bronze("orders", {
  group: "shop",
  description: "Orders as the till gives them. " + HOSTILE,
  columns: { id: t.int(), day: t.date(), customer: t.string().describe("Who paid. " + HOSTILE), amount: t.int() },
  freshness: { maxAge: "1d" },
  retries: 0,
  observe: async () => readFileSync(beside("orders.json"), "utf8"),
  run: async ({ log, progress, landing, signal }) => {
    log("Reading the till " + HOSTILE);
    progress({ done: 1, total: 4, label: "first till" });
    while (existsSync(beside("hold"))) await setTimeout(20, undefined, { signal });
    if (existsSync(beside("broken"))) {
      await landing.save("artifacts/till.png", Buffer.from("${PIXEL}", "base64"));
      await landing.save("artifacts/till.html", HOSTILE);
      throw new Error("The till is jammed " + HOSTILE);
    }
    return JSON.parse(readFileSync(beside("orders.json"), "utf8"));
  },
});

const sales = silver("sales", {
  group: "shop",
  deps: { orders },
  partitions: daily({ column: "sold_on", start: "2024-01-01", end: "2024-01-04" }),
  columns: { id: t.int(), customer: t.string(), amount: t.int() },
  checks: { paid: { expect: "amount >= 0", otherwise: "quarantine" } },
  sql: "select id, customer, amount from orders where day::varchar = $partition",
});

const revenue = gold("revenue", {
  group: "shop",
  deps: { sales },
  params: { rate: t.int().default(1) },
  columns: { customer: t.string(), total: t.int() },
  sql: "select customer, sum(amount) * $rate as total from sales group by all",
});

const regions = bronze("regions", { group: "places", columns: { name: t.string() }, sql: "select 'North' as name" });

const chosen = "from gold.revenue where $customer is null or customer = $customer";

export default defineConfig({
  assets: [revenue, regions],
  schedules: { new_year: { cron: "0 6 1 1 *", select: "group:shop" } },
  reports: {
    takings: {
      title: "Takings",
      description: HOSTILE,
      filters: { customer: { label: "Customer", all: true, options: { sql: "select customer from gold.revenue order by 1" } } },
      blocks: [
        { type: "figure", title: "Total", format: { currency: "USD" }, sql: "select sum(total) " + chosen },
        { type: "bar", title: "By customer", x: "customer", y: "total", series: "customer", sql: "select * " + chosen },
        { type: "table", title: "Customers", width: "half", sql: "select * " + chosen },
      ],
    },
  },
});
`,
};
