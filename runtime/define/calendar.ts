/* Periods and their keys. A wall time is a zone's clock reading, held as if it were UTC milliseconds. */

/** In the order of `Date.getUTCDay`. */
export const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"] as const;
export type Weekday = (typeof WEEKDAYS)[number];

/** How time is divided. Weeks that start on different days are different grains. Ledgers store these texts. */
export type Grain = "hourly" | "daily" | `weekly:${Weekday}` | "monthly";

export const isWeekly = (grain: Grain): grain is `weekly:${Weekday}` => grain.startsWith("weekly:");

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const KEY_LENGTH = { monthly: 7, daily: 10, hourly: 13 } as const;

const formats = new Map<string, Intl.DateTimeFormat>();

function offsetAt(instant: number, timezone: string): number {
  let format = formats.get(timezone);
  if (!format) {
    format = new Intl.DateTimeFormat("en-US", { timeZone: timezone, timeZoneName: "longOffset" });
    formats.set(timezone, format);
  }
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT(?:([+-])(\d+):(\d+)(?::(\d+))?)?/.exec(format.format(instant)) ?? [];
  return (sign === "-" ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

const dailyOffsets = new Map<string, number>();

/** Intl is slow, so it is asked once a day, and about the very instant only on the days when the clocks change. */
function offsetOf(instant: number, timezone: string): number {
  if (timezone === "UTC") return 0;
  const atMidnight = (day: number): number => {
    const key = `${timezone}${day}`;
    const offset = dailyOffsets.get(key) ?? offsetAt(day * DAY, timezone);
    dailyOffsets.set(key, offset);
    return offset;
  };
  const day = Math.floor(instant / DAY);
  const offset = atMidnight(day);
  return offset === atMidnight(day + 1) ? offset : offsetAt(instant, timezone);
}

export function wallTime(instant: number, timezone: string): number {
  return instant + offsetOf(instant, timezone);
}

/** The first instant at which the zone's clock shows `wall`; for a skipped time, as if the clock had not yet jumped. */
export function instantOf(wall: number, timezone: string): number {
  const early = wall - offsetOf(wall - DAY, timezone);
  const late = wall - offsetOf(wall + DAY, timezone);
  return early === late || wallTime(early, timezone) === wall || wallTime(late, timezone) !== wall ? early : late;
}

/** 0 to 59, as a date or a clock spells them. */
export const TWO_DIGITS: readonly string[] = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, "0"));

/** The key of the period that holds `wall`. Status spells every key, and `toISOString` takes several times as long. */
export function periodKey(wall: number, grain: Grain): string {
  const date = new Date(wall);
  if (isWeekly(grain)) {
    const firstDay = WEEKDAYS.findIndex((day) => grain.endsWith(day));
    return periodKey(wall - ((date.getUTCDay() - firstDay + 7) % 7) * DAY, "daily");
  }
  const year = date.getUTCFullYear();
  if (!(year >= 1000 && year <= 9999)) return date.toISOString().slice(0, KEY_LENGTH[grain]);
  const month = `${year}-${TWO_DIGITS[date.getUTCMonth() + 1]}`;
  if (grain === "monthly") return month;
  const day = `${month}-${TWO_DIGITS[date.getUTCDate()]}`;
  return grain === "daily" ? day : `${day}T${TWO_DIGITS[date.getUTCHours()]}`;
}

/** The wall time at which a key's period starts, or undefined if it is not a key of that grain. */
export function periodStart(key: string, grain: Grain): number | undefined {
  const wall = Date.parse(key + "0000-01-01T00:00:00Z".slice(key.length));
  return !Number.isNaN(wall) && periodKey(wall, grain) === key ? wall : undefined;
}

export function addPeriods(wall: number, grain: Grain, count: number): number {
  if (isWeekly(grain)) return wall + count * 7 * DAY;
  if (grain !== "monthly") return wall + count * (grain === "daily" ? DAY : HOUR);
  const date = new Date(wall);
  return date.setUTCMonth(date.getUTCMonth() + count);
}

/** An instant as `t.timestamp()` spells it. */
export function timestampText(instant: number): string {
  return `${new Date(instant).toISOString().slice(0, -1)}000Z`;
}
