import { silver, t } from "medallion";
import { engine } from "./engine.js";
import { greenTrips } from "./green-trips.js";
import { months } from "./months.js";
import { yellowTrips } from "./yellow-trips.js";

export const taxiTrips = silver("taxi_trips", {
  description: "Green and yellow trips that end after they start, and whose total is not negative.",
  group: "taxi",
  engine,
  deps: { green: greenTrips, yellow: yellowTrips },
  partitions: months,
  columns: {
    taxi_type: t.string().describe("green or yellow."),
    vendor_id: t.int().nullable().describe("The code of the company that sent the record."),
    pickup_at: t.timestampNtz().describe("When the meter was started, in New York time."),
    dropoff_at: t.timestampNtz().describe("When the meter was stopped, in New York time."),
    passenger_count: t.int().nullable().describe("Passengers, where the driver entered it."),
    total_amount: t.decimal(10, 2).describe("US dollars charged, without cash tips."),
  },
  checks: {
    total_not_negative: { expect: "total_amount >= 0", otherwise: "quarantine" },
    ends_after_start: { expect: "pickup_at < dropoff_at", otherwise: "quarantine" },
    at_most_8_passengers: { expect: "passenger_count is null or passenger_count <= 8", otherwise: "warn" },
  },
  // A trip with no total or no dropoff is set aside too.
  onInvalid: "quarantine",
  sql: `
    select 'green' as taxi_type, vendorid as vendor_id, lpep_pickup_datetime as pickup_at,
           lpep_dropoff_datetime as dropoff_at, passenger_count, total_amount
    from green
    union all
    select 'yellow', vendorid, tpep_pickup_datetime, tpep_dropoff_datetime, passenger_count, total_amount
    from yellow`,
});
