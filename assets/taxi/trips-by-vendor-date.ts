import { gold, t } from "medallion";
import { engine } from "./engine.js";
import { taxiTrips } from "./taxi-trips.js";

// Not partitioned, since the average is taken over all months.
export const tripsByVendorDate = gold("taxi_trips_by_vendor_date", {
  description: "Trips and takings for each vendor and day.",
  group: "taxi",
  engine,
  deps: { trips: taxiTrips },
  columns: {
    vendor_id: t.int().nullable().describe("The code of the company that sent the records."),
    trip_date: t.date().describe("The day of the pickup, in New York."),
    trips: t.bigint().describe("The number of trips."),
    total_amount: t.decimal(18, 2).describe("US dollars charged for them."),
    above_average: t.boolean().describe("Whether the vendor's trips that month exceed the mean of all vendor-months."),
  },
  sql: `
    with days as (
      select vendor_id, month, pickup_at::date as trip_date, count(*) as trips, sum(total_amount) as total_amount
      from trips
      group by all
    ),
    vendor_months as (select sum(trips) as trips from days group by vendor_id, month)
    select vendor_id, trip_date, trips, total_amount,
           sum(trips) over (partition by vendor_id, month) > (select avg(trips) from vendor_months) as above_average
    from days`,
});
