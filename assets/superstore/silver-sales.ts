import { silver, t } from "medallion";
import { bronzeSales } from "./bronze-sales.js";
import { lineage, orderLine } from "./columns.js";

export const silverSales = silver("superstore_sales", {
  description: "The latest version of each order line, typed.",
  group: "superstore",
  deps: { raw: bronzeSales },
  columns: {
    ...orderLine,
    ...lineage("The downloaded file that the row came from."),
    year: t.int().describe("The year of the order."),
    month: t.string().describe("The month of the order, as two digits."),
    day: t.string().describe("The day of the order, as two digits."),
  },
  partitionBy: ["year", "month", "day"],
  checks: { ships_after_order: { expect: "ship_date >= order_date", otherwise: "warn" } },
  sql: `
    with latest as (
      select * exclude (year, month, day) replace (
        row_id::int as row_id,
        sales::double as sales,
        strptime(order_date, '%d/%m/%Y')::date as order_date,
        strptime(ship_date, '%d/%m/%Y')::date as ship_date,
        now() as execution_datetime)
      from raw
      qualify row_number() over (partition by row_id order by raw.execution_datetime desc) = 1
    )
    select *, year(order_date) as year, strftime(order_date, '%m') as month, strftime(order_date, '%d') as day
    from latest`,
});
