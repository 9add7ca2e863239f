import { monthly } from "medallion";

const { TAXI_START, TAXI_END = "2023-05" } = process.env;

/** With TAXI_END set to nothing, each month is added when it is over. */
export const months = monthly({
  column: "month",
  description: "The month of the pickup, as 2023-01.",
  start: TAXI_START || "2023-01",
  end: TAXI_END || undefined,
  // Trip times have no zone. In UTC a month's bounds read as midnight, which is what they are compared with.
  timezone: "UTC",
});
