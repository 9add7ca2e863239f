import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { superstoreCustomers } from "../../assets/superstore/customers.js";
import { goldSales } from "../../assets/superstore/gold-sales.js";
import { superstoreReport } from "../../assets/superstore/report.js";
import { start } from "../../demo/stand-ins/superstore/service.js";
import { openLake, tempFolder } from "../support/lake.js";
import { needs, sharedData } from "../support/prerequisites.js";

async function serving(supply) {
  const standIn = await start(supply);
  vi.stubEnv("KAGGLE_URL", standIn.env.KAGGLE_URL).stubEnv("KAGGLE_API_TOKEN", "a-token-for-tests");
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await standIn.close();
  });
  return standIn;
}

async function stepsOf(lake, as_of) {
  const { steps } = await lake.materialize({ params: { as_of } });
  expect(steps.flatMap(({ error }) => error ?? [])).toEqual([]);
  return Object.fromEntries(steps.map((step) => [step.asset, step]));
}

describe.runIf(needs(sharedData, "the real data in ../shared/data"))("Superstore on the real data", () => {
  it("gives every expected figure, and ten new rows append exactly ten to gold", { timeout: 900_000 }, async () => {
    const { as_of, ...expected } = JSON.parse(readFileSync(join(sharedData, "expected.json"), "utf8")).superstore;
    const original = readFileSync(join(sharedData, "superstore/train.csv"), "utf8");
    const folder = tempFolder({ "superstore/train.csv": original });
    await serving({ kind: "data", folder });
    const lake = await openLake([goldSales, superstoreCustomers]);
    await stepsOf(lake, as_of);
    const counts = ["total", "last_5_days", "last_15_days", "last_30_days"].map(
      (name) => `sum(orders_${name})::int as orders_${name}`,
    );
    const [figures] = await lake.query(`from
      (select count(*)::int as rows, sum(sales)::decimal(18, 2) as sales_sum_to_cents, min(order_date) as first_order_date from gold.superstore_sales),
      (select count(*)::int as rows_ordered_in_march from silver.superstore_sales where month = '03'),
      (select count(*)::int as customers, ${counts.join(", ")} from gold.superstore_customers)`);
    expect(figures).toEqual(expected);

    const more = original
      .split("\n")
      .slice(1, 11)
      .map((line, at) => line.replace(/^\d+/, String(20_000 + at)));
    appendFileSync(join(folder, "superstore/train.csv"), `\n${more.join("\n")}\n`);
    await serving({ kind: "data", folder });
    expect(await stepsOf(lake, as_of)).toMatchObject({
      "bronze.superstore_sales": { rows: 19_610 },
      "silver.superstore_sales": { rows: 9810 },
      "gold.superstore_sales": { rows: 9810, changes: { added: 10 } },
    });
  });
});

it("Superstore on the sample lands its file, follows new lines, and has a report", async () => {
  await serving({ kind: "sample", advances: 0 });
  const lake = await openLake([goldSales, superstoreCustomers], { reports: { superstore: superstoreReport } });
  expect((await lake.check()).errors).toEqual([]);
  expect((await stepsOf(lake, "2024-12-31"))["gold.superstore_sales"].rows).toBe(1500);
  const landed = readdirSync(join(lake.path, "landing"), { recursive: true }).filter((path) =>
    /\.(csv|zip)$/.test(path),
  );
  expect(landed).toEqual([expect.stringMatching(/train\.csv$/)]);
  const sources = ["silver.superstore_sales", "gold.superstore_sales", "gold.superstore_customers"];
  expect(
    await lake.query(`select ${sources.map((table) => `(select min(file_path) from ${table}) as "${table}"`)}`),
  ).toEqual([
    {
      "silver.superstore_sales": join(lake.path, "landing", landed[0]),
      "gold.superstore_sales": join(lake.path, "silver/superstore_sales"),
      "gold.superstore_customers": join(lake.path, "silver/superstore_sales"),
    },
  ]);

  // This one listens on another port.
  const standIn = await serving({ kind: "sample", advances: 0 });
  expect(await stepsOf(lake, "2024-12-31")).toEqual({});
  expect(Object.keys(await stepsOf(lake, "2024-12-30"))).toEqual(["gold.superstore_customers"]);
  await standIn.advance();
  expect((await stepsOf(lake, "2024-12-30"))["gold.superstore_sales"]).toMatchObject({
    rows: 1510,
    changes: { added: 10 },
  });

  for (const { title, sql } of superstoreReport.blocks) {
    const [row] = await lake.query(sql.replaceAll("$year", "'2024'").replaceAll("$region", "null"));
    expect(Object.values(row), title).not.toContain(null);
  }
});
