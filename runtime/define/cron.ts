import { Cron } from "croner";
import { messageOf } from "../errors.js";
import { instantOf, wallTime } from "./calendar.js";
import { refuse } from "./validation.js";

const LONGEST_CLOCK_CHANGE_MS = 2 * 3_600_000;

/** Read against wall times held as UTC, where no clock ever changes. */
const onWallClock = (pattern: string): Cron => new Cron(pattern, { utcOffset: 0 });

export function expectCron(pattern: string, what: string): void {
  let problem = "it never comes";
  try {
    if (typeof pattern === "string" && !pattern.includes(":") && onWallClock(pattern).nextRun()) return;
  } catch (error) {
    problem = messageOf(error);
  }
  refuse(`${what} cannot be ${JSON.stringify(pattern)} (${problem}). Give a cron pattern such as "0 6 * * *".`);
}

function firesEveryHour(pattern: string): boolean {
  const fields = pattern.trim().split(/\s+/);
  return pattern.trim() === "@hourly" || fields[fields.length > 5 ? 2 : 1] === "*";
}

/**
 * The first tick after an instant. A time of day that the clocks skip fires once, as much later as they jumped; one that
 * they repeat fires the first time only. A pattern for every hour follows real time, so it neither pauses nor doubles.
 */
export function nextTick(pattern: string, timezone: string, after: number): number | undefined {
  const cron = onWallClock(pattern);
  const offsetAt = (instant: number): number => wallTime(instant, timezone) - instant;
  const next = (wall: number): number | undefined => cron.nextRun(new Date(wall))?.getTime();
  if (firesEveryHour(pattern)) {
    const wall = next(after + offsetAt(after));
    if (wall === undefined) return undefined;
    const tick = wall - offsetAt(after);
    if (offsetAt(tick) === offsetAt(after) || tick - after <= LONGEST_CLOCK_CHANGE_MS / 2) return tick;
  }
  let wall = next(after + Math.min(offsetAt(after), offsetAt(after - LONGEST_CLOCK_CHANGE_MS)));
  while (wall !== undefined && instantOf(wall, timezone) <= after) wall = next(wall);
  return wall === undefined ? undefined : instantOf(wall, timezone);
}
