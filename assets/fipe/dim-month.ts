import { gold, t } from "medallion";
import { silverPrices } from "./silver-prices.js";

export const dimMonth = gold("fipe_dim_month", {
  description: "Each month that has prices.",
  group: "fipe",
  deps: { prices: silverPrices },
  columns: {
    month_key: t.int().describe("The year and month, as 202408."),
    month: t.string().describe("Such as 2024-08."),
    reference_date: t.date().describe("The month's first day."),
    reference_year: t.int().describe("Its year."),
    quarter: t.int().describe("From 1 to 4."),
    reference_month: t.string().describe("Such as “agosto de 2024”."),
  },
  checks: { one_row_a_month: { unique: ["month_key"] } },
  sql: `
    select distinct replace(month, '-', '')::int as month_key, month, reference_date, reference_year,
           quarter(reference_date) as quarter, lower(reference_month) as reference_month
    from prices`,
});
