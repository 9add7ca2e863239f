import type { Report } from "medallion";

const USD = { currency: "USD" };

const orders = `(
  select o.*, coalesce(t.name, 'No territory') as territory
  from silver.adw_sales_sales_order_headers o
  left join silver.adw_sales_sales_territories t on t.id = o.territory_id
  where $territory is null or t.name = $territory)`;

export const adventureWorksReport: Report = {
  title: "AdventureWorks sales",
  description: "Orders as copied from the database, and how the copying went.",
  filters: {
    territory: {
      label: "Territory",
      options: { sql: "select name from silver.adw_sales_sales_territories order by name" },
      all: true,
    },
  },
  blocks: [
    { type: "figure", title: "Total due", format: USD, sql: `select sum(total_due) from ${orders}` },
    { type: "figure", title: "Orders", format: "integer", sql: `select count(*) from ${orders}` },
    { type: "figure", title: "Average order", format: USD, sql: `select avg(total_due) from ${orders}` },
    {
      type: "figure",
      title: "Placed online",
      format: "percent",
      sql: `select avg(online_order_flag::int) from ${orders}`,
    },
    {
      type: "bar",
      title: "Total due by month",
      x: "month",
      y: "total_due",
      series: "channel",
      format: USD,
      sql: `
        select strftime(order_date, '%Y-%m') as month, if(online_order_flag, 'Online', 'Reseller') as channel,
               sum(total_due) as total_due
        from ${orders} group by all order by all`,
    },
    {
      type: "bar",
      title: "Total due by territory",
      x: "territory",
      y: "total_due",
      format: USD,
      horizontal: true,
      sql: `select territory, sum(total_due) as total_due from ${orders} group by all order by 2 desc`,
    },
    {
      type: "table",
      title: "The largest stores",
      width: "half",
      formats: { total_due: USD },
      sql: `
        select s.name as store, s.specialty, count(*) as orders, sum(o.total_due) as total_due
        from ${orders} o
        join silver.adw_sales_customers c on c.id = o.customer_id
        join silver.adw_sales_stores s on s.id = c.store_id
        group by s.id, s.name, s.specialty order by total_due desc limit 10`,
    },
    {
      type: "table",
      title: "The latest loads",
      width: "half",
      sql: `
        select source_table_name as "table", ingestion_date, movements, error
        from control.data_ingestion_log order by ingestion_date desc limit 10`,
    },
  ],
};
