import { gold, t } from "medallion";
import { lineage, orderLine } from "./columns.js";
import { silverSales } from "./silver-sales.js";

const recent = (days: number) => t.int().describe(`Orders from 0 to ${days} days before as_of.`);

export const superstoreCustomers = gold("superstore_customers", {
  description: "How many orders each customer has placed, lately and in all.",
  group: "superstore",
  deps: { sales: silverSales },
  params: {
    as_of: t
      .date()
      .default(({ today }) => today)
      .describe("The day from which to count back."),
  },
  columns: {
    customer_id: orderLine.customer_id,
    customer_name: orderLine.customer_name,
    segment: orderLine.segment,
    country: t.string().describe("The country of the customer's latest order."),
    orders_last_5_days: recent(5),
    orders_last_15_days: recent(15),
    orders_last_30_days: recent(30),
    orders_total: t.int().describe("All orders, whatever their date."),
    ...lineage("The root of the silver table."),
  },
  sql: `
    select
      customer_id,
      arg_max(customer_name, (order_date, row_id)) as customer_name,
      arg_max(segment, (order_date, row_id)) as segment,
      arg_max(country, (order_date, row_id)) as country,
      count(distinct order_id) filter ($as_of - order_date between 0 and 5) as orders_last_5_days,
      count(distinct order_id) filter ($as_of - order_date between 0 and 15) as orders_last_15_days,
      count(distinct order_id) filter ($as_of - order_date between 0 and 30) as orders_last_30_days,
      count(distinct order_id) as orders_total,
      $sales_location as file_path,
      now() as execution_datetime
    from sales
    group by customer_id`,
});
