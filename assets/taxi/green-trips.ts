import { bronze, t } from "medallion";
import { months } from "./months.js";
import { tripRecords } from "./socrata.js";

const records = tripRecords("peyi-gg4n", "lpep_pickup_datetime", "lpep_dropoff_datetime");

export const greenTrips = bronze("green_trips", {
  description: "New York's green taxi trips of 2023, typed but not cleaned.",
  group: "taxi",
  partitions: months,
  columns: {
    vendorid: t.int().nullable().describe("The code of the company that sent the record."),
    lpep_pickup_datetime: t.timestampNtz().describe("When the meter was started, in New York time."),
    lpep_dropoff_datetime: t.timestampNtz().nullable().describe("When the meter was stopped, in New York time."),
    passenger_count: t.int().nullable().describe("Passengers, as the driver entered it."),
    total_amount: t.decimal(10, 2).nullable().describe("US dollars charged, without cash tips."),
  },
  observe: records.revision,
  run: records.trips,
});
