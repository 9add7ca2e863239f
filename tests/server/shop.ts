import { bronze, gold, silver, t, values } from "medallion";

/** Three assets in a line, and a source that a test can change. */
export function shop() {
  const source = {
    amounts: { north: [10, 20, -5], south: [7] } as Record<string, number[]>,
    observed: 0,
    broken: false,
  };
  const partitions = values({ column: "region", keys: ["north", "south"] });
  const raw = bronze("orders", {
    group: "shop",
    partitions,
    columns: { amount: t.int().describe("In cents.") },
    observe: ({ partition }) => {
      source.observed++;
      return source.amounts[partition.key];
    },
    run: ({ partition, log }) => {
      log.info(`reading ${partition.key}`);
      if (source.broken) throw new Error("the shop is closed");
      return (source.amounts[partition.key] ?? []).map((amount) => ({ amount }));
    },
  });
  const clean = silver("orders", {
    group: "shop",
    deps: { raw },
    partitions,
    columns: { amount: t.int() },
    checks: { paid: { expect: "amount >= 0", otherwise: "quarantine" } },
    sql: "select amount from raw",
  });
  const total = gold("total", {
    deps: { clean },
    freshness: { maxAge: "2d" },
    columns: { cents: t.bigint() },
    sql: "select sum(amount) as cents from clean",
  });
  return { source, assets: [total] };
}
