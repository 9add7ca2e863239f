import type { Report } from "medallion";

const dollars = { currency: "USD" };

// Gold keeps a corrected line in both versions, so the report takes the later one.
const lines = `(from gold.superstore_sales qualify row_number() over (partition by row_id order by execution_datetime desc) = 1)
  where ($year is null or year(order_date)::varchar = $year) and ($region is null or region = $region)`;

export const superstoreReport: Report = {
  title: "Superstore sales",
  description: "What was sold, where, and to whom.",
  filters: {
    year: {
      label: "Year",
      all: true,
      options: { sql: "select distinct year(order_date)::varchar from gold.superstore_sales order by 1" },
    },
    region: {
      label: "Region",
      all: true,
      options: { sql: "select distinct region from gold.superstore_sales order by 1" },
    },
  },
  blocks: [
    { type: "figure", title: "Sales", format: dollars, sql: `select sum(sales) from ${lines}` },
    { type: "figure", title: "Orders", format: "integer", sql: `select count(distinct order_id) from ${lines}` },
    { type: "figure", title: "Customers", format: "integer", sql: `select count(distinct customer_id) from ${lines}` },
    {
      type: "figure",
      title: "Average order",
      format: dollars,
      sql: `select sum(sales) / count(distinct order_id) from ${lines}`,
    },
    {
      type: "line",
      title: "Sales by month",
      x: "month",
      y: "sales",
      series: "category",
      format: dollars,
      sql: `select date_trunc('month', order_date)::date as month, category, sum(sales) as sales from ${lines} group by all order by all`,
    },
    {
      type: "bar",
      title: "Sales by kind of product",
      x: "sub_category",
      y: "sales",
      horizontal: true,
      format: dollars,
      sql: `select sub_category, sum(sales) as sales from ${lines} group by all order by sales desc`,
    },
    {
      type: "table",
      title: "The ten largest customers",
      description: "The counts of orders are over all years and regions, as of the last run.",
      formats: { sales: dollars },
      sql: `
        select customer_name, segment, sales, orders_last_30_days, orders_total
        from (select customer_id, sum(sales) as sales from ${lines} group by all)
        join gold.superstore_customers using (customer_id)
        order by sales desc limit 10`,
    },
  ],
};
