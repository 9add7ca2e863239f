import type { Report } from "medallion";

const chosen = `(
  select *, coalesce('Vendor ' || vendor_id, 'Unknown') as vendor from gold.taxi_trips_by_vendor_date
  where ($month is null or strftime(trip_date, '%Y-%m') = $month) and ($vendor is null or vendor_id = $vendor)
)`;

const dollars = { currency: "USD" };

export const taxiReport: Report = {
  title: "New York taxis",
  description: "Trips and takings, by vendor and day.",
  filters: {
    month: {
      label: "Month",
      all: true,
      options: { sql: "select distinct strftime(trip_date, '%Y-%m') from gold.taxi_trips_by_vendor_date order by 1" },
    },
    vendor: {
      label: "Vendor",
      all: true,
      options: {
        sql: "select distinct vendor_id, 'Vendor ' || vendor_id from gold.taxi_trips_by_vendor_date order by 1",
      },
    },
  },
  blocks: [
    { type: "figure", title: "Trips", format: "integer", sql: `select sum(trips) from ${chosen}` },
    { type: "figure", title: "Takings", format: dollars, sql: `select sum(total_amount) from ${chosen}` },
    {
      type: "figure",
      title: "Average trip",
      format: dollars,
      sql: `select sum(total_amount) / sum(trips), 'without cash tips' from ${chosen}`,
    },
    {
      type: "figure",
      title: "Set aside by checks",
      format: "integer",
      sql: `
        select count(*), 'not counted here' from quarantine.silver_taxi_trips
        where ($month is null or month = $month) and ($vendor is null or vendor_id = $vendor)`,
    },
    {
      type: "line",
      title: "Trips each day",
      x: "trip_date",
      y: "trips",
      series: "vendor",
      format: "integer",
      width: "full",
      sql: `select trip_date, vendor, trips from ${chosen} order by all`,
    },
    {
      type: "bar",
      title: "Trips on an average day",
      x: "day",
      y: "trips",
      format: "integer",
      sql: `
        select strftime(trip_date, '%a') as day, sum(trips) / count(distinct trip_date) as trips
        from ${chosen} group by 1, isodow(trip_date) order by isodow(trip_date)`,
    },
    {
      type: "bar",
      title: "Takings each month",
      x: "month",
      y: "takings",
      series: "vendor",
      format: dollars,
      sql: `
        select strftime(trip_date, '%Y-%m') as month, vendor, sum(total_amount) as takings
        from ${chosen} group by all order by all`,
    },
    {
      type: "table",
      title: "Vendors by month",
      description: "A month is above average if its trips exceed the mean of all vendor-months.",
      formats: { trips: "integer", takings: dollars },
      sql: `
        select strftime(trip_date, '%Y-%m') as month, vendor, sum(trips) as trips, sum(total_amount) as takings,
               bool_and(above_average) as above_average
        from ${chosen} group by all order by all`,
    },
  ],
};
