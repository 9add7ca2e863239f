// Which months a live lake scrapes from FIPE, where each one takes hours.
import { byApi } from "../assets/fipe/site/by-api.js";
import { monthKey } from "../assets/fipe/site/protocol.js";
import { MedallionError, messageOf } from "../runtime/errors.js";
import { firstFipeMonth, saveFirstFipeMonth } from "./lakes.js";

/** With every brand, at the default pace of a request a second. */
const HOURS_A_MONTH = 10;
const ANSWER_WITHIN_MS = 30_000;

async function offeredMonths(): Promise<string[]> {
  try {
    const context = { signal: AbortSignal.timeout(ANSWER_WITHIN_MS), params: {}, partition: undefined };
    const offered = await byApi(context, 1).choices([]);
    if (!offered?.length) throw new Error("it offers no month.");
    return offered.map(monthKey).sort();
  } catch (error) {
    const message = `FIPE's site could not be asked for its months: ${messageOf(error)} Try again later, or select the other pipelines.`;
    throw new MedallionError("OBSERVE_FAILED", message);
  }
}

function duration(months: number): string {
  const hours = months * HOURS_A_MONTH;
  return hours < 48 ? `${hours} hours` : `${Math.round(hours / 24)} days`;
}

/**
 * Gives the first month to scrape, and a notice of how long that takes. Unless one was `asked` for, it is the month that
 * was newest when the lake began: if it moved with the site, each new month would retire the one before.
 */
export async function chooseFipeRange(lake: string, asked?: string): Promise<{ first: string; notice: string }> {
  // Where the first month is known, a site that is down fails its own step, and the other pipelines go on.
  const known = asked || firstFipeMonth(lake);
  const months = await (known ? offeredMonths().catch(() => undefined) : offeredMonths());
  if (!months)
    return { first: known as string, notice: `FIPE is scraped from ${known}, at about ${duration(1)} a month.` };
  if (!known) saveFirstFipeMonth(lake, months.at(-1) as string);
  const first = asked || (firstFipeMonth(lake) as string);
  const count = months.filter((month) => month >= first).length;
  const range = `FIPE is scraped from ${first}: ${count} ${count === 1 ? "month" : "months"}`;
  const time = `about ${duration(count)} for every brand, less what the lake already has`;
  const advice = `FIPE_FROM sets the first month, and each further month adds about ${duration(1)}.`;
  return { first, notice: `${range}, ${time}. ${advice}` };
}
