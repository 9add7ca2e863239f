import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { sharedData } from "../../support/prerequisites.js";

const read = (name: string) => JSON.parse(readFileSync(join(sharedData as string, name), "utf8"));

const PLURALS = { Currency: "currencies", Territory: "territories", History: "histories" };

/** What a lake has to hold once it has copied the real AdventureWorks files. */
export async function expectRealFigures(query: (sql: string) => Promise<Record<string, unknown>[]>) {
  const counts = Object.entries<{ file: { rows: number } }>(read("adventureworks/schema.json").tables).flatMap(
    ([table, { file }]) => {
      const words = table.split(/(?=[A-Z])/);
      const plural = PLURALS[words.at(-1)] ?? `${words.at(-1)}s`;
      return [
        [`bronze.adw_sales_${words.join("_")}`.toLowerCase(), file.rows],
        [`silver.adw_sales_${words.with(-1, plural).join("_")}`.toLowerCase(), file.rows],
        [`control.data_ingestion_log, range(movements) where source_table_name = '${table}'`, file.rows],
      ];
    },
  );
  expect(counts).toHaveLength(3 * 19);
  const { row_counts: _, ...figures } = read("expected.json").adventureworks;
  const queries = {
    ...Object.fromEntries(counts.map(([from]) => [from, `select count(*)::int from ${from}`])),
    currency_rate_average_rate_sum: "select sum(average_rate) from silver.adw_sales_currency_rates",
    sales_order_header_rows: "select count(distinct id)::int from silver.adw_sales_sales_order_headers",
    sales_order_header_total_due_sum: "select sum(total_due) from silver.adw_sales_sales_order_headers",
    customer: 'select concat_ws(\' \', rowguid, "ModifiedDate") from bronze.adw_sales_customer where "CustomerID" = 1',
    surveys: "select count(annual_sales)::int from silver.adw_sales_stores where demographics like '<StoreSurvey%'",
    computed:
      "select count(*)::int from silver.adw_sales_sales_order_details where line_total = round(unit_price * (1 - unit_price_discount) * order_qty, 6)",
  };
  const [found] = await query(`select ${Object.entries(queries).map(([name, sql]) => `(${sql}) as "${name}"`)}`);
  expect(found).toEqual({
    ...Object.fromEntries(counts),
    ...figures,
    customer: expect.stringMatching(/^[0-9a-f-]{36} \d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}$/),
    surveys: found["bronze.adw_sales_store"],
    computed: found["bronze.adw_sales_sales_order_detail"],
  });
}
