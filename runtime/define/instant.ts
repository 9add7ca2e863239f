import { MedallionError } from "../errors.js";
import { instantOf } from "./calendar.js";
import { type Duration, parseDuration } from "./duration.js";

const WRITTEN = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const AGO = /^([1-9]\d{0,5}(?:s|m|h|d|w)) ago$/;

function written(text: string, timezone: string): number | undefined {
  const [, date, clock = "00:00", seconds = "00", fraction = "", zone] = WRITTEN.exec(text) ?? [];
  const iso = `${date}T${clock}:${seconds}.${fraction.slice(0, 3).padEnd(3, "0")}`;
  const wall = Date.parse(`${iso}Z`);
  // Date.parse takes February 30 for March 2.
  if (Number.isNaN(wall) || new Date(wall).toISOString() !== `${iso}Z`) return undefined;
  if (zone === undefined) return instantOf(wall, timezone);
  if (zone.toUpperCase() === "Z") return wall;
  return Date.parse(`${iso}${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`);
}

/** A moment that a user names. A time with no offset is in `timezone`, and a date alone is the start of that day. */
export function parseInstant(given: unknown, timezone: string): number {
  const text = typeof given === "string" ? given.trim() : "";
  const ago = AGO.exec(text)?.[1];
  if (ago) return Date.now() - parseDuration(ago as Duration, "The time");
  const instant = given instanceof Date ? given.getTime() : written(text, timezone);
  if (instant !== undefined && !Number.isNaN(instant)) return instant;
  throw new MedallionError(
    "USAGE",
    `${JSON.stringify(String(given))} is not a time. Give one such as 2024-01-31, "2024-01-31 17:30" (both in ${timezone}), 2024-01-31T17:30:00Z or "2h ago".`,
  );
}
