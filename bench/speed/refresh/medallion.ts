import { join } from "node:path";
import { BEST, BY_DAY, BY_PRODUCT, digestQuery, PAID, type Pipeline, SALES } from "./sales.js";

export interface MedallionOptions {
  /** The address of the build's `dist/index.js`. */
  readonly library: string;
  readonly byMerge: boolean;
  readonly neverIncremental: boolean;
  readonly memoryLimit: string;
}

/** Medallion through its public API, with plain queries, and with the ledger, the checks and the run history on. */
export async function medallionPipeline(folder: string, options: MedallionOptions): Promise<Pipeline> {
  const { bronze, files, gold, open, silver, t }: typeof import("medallion") = await import(options.library);
  const common = options.neverIncremental ? ({ incremental: false } as const) : {};
  const line = {
    id: t.bigint(),
    sold_at: t.timestampNtz(),
    customer_id: t.int(),
    product_id: t.int(),
    quantity: t.int(),
  };
  const lines = bronze("lines", {
    from: files(join(folder, "lines/*.parquet")),
    write: options.byMerge ? { merge: ["id"] } : "append",
    columns: { ...line, price: t.decimal(10, 2) },
  });
  const customers = bronze("customers", {
    from: files(join(folder, "customers.parquet")),
    columns: { id: t.int(), region: t.string(), segment: t.string(), email: t.string() },
  });
  const sales = silver("sales", {
    ...common,
    deps: { lines, customers },
    columns: { ...line, region: t.string(), amount: t.decimal(12, 2) },
    checks: { paid: { expect: PAID, otherwise: "quarantine" }, once: { unique: ["id"] } },
    sql: SALES,
  });
  const summary = { ...common, deps: { sales } };
  const [sold_on, amount] = [t.date(), t.decimal(18, 2)];
  const assets = [
    gold("by_day", {
      ...summary,
      sql: BY_DAY,
      columns: { sold_on, region: t.string(), customers: t.bigint(), amount },
    }),
    gold("by_product", {
      ...summary,
      sql: BY_PRODUCT,
      columns: { product_id: t.int(), lines: t.bigint(), amount, last_sold_at: t.timestampNtz() },
    }),
    gold("best", { ...summary, sql: BEST, columns: { sold_on, id: t.bigint(), amount: t.decimal(12, 2) } }),
  ];
  const lake = await open({
    lake: join(folder, "lake"),
    assets,
    observeTimeout: "10m",
    memoryLimit: options.memoryLimit,
  });
  await lake.query("select 1");

  return {
    async refresh() {
      const run = await lake.materialize();
      if (run.status !== "succeeded" || run.steps.length === 0)
        throw new Error(JSON.stringify(run.steps.find(({ error }) => error) ?? run));
      const methods = [sales, ...assets].flatMap(({ key, name }) => {
        const step = run.steps.find(({ asset }) => asset === key);
        return step ? `${name} ${step.outcome === "skipped" ? "skipped" : (step.incrementalBy ?? "full")}` : [];
      });
      return { methods: methods.join(", ") };
    },
    async digest() {
      const own: Record<string, string> = { sales: "silver.sales", rejected: "quarantine.silver_sales" };
      const [row] = await lake.query(digestQuery((result) => own[result] ?? `gold.${result}`));
      return String(row?.digest);
    },
    close: () => lake.close(),
  };
}
