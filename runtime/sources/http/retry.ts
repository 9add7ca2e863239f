import { AttemptError, attempt, type Reader } from "./attempt.js";
import type { Call } from "./call.js";
import { type HttpContext, HttpError, type Timing } from "./options.js";
import { type RateLimiter, sleep } from "./rate-limiter.js";

const LONGEST_BACKOFF = 60_000;

export const seconds = (milliseconds: number): string => `${Number((milliseconds / 1000).toFixed(2))}s`;

/** The wait that a reply asks for. A date is read against the server's own clock, since ours may differ. */
export function retryAfter(headers: Headers | undefined): number | undefined {
  const value = headers?.get("retry-after")?.trim() ?? "";
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  const until = /^[A-Z][a-z]{2}/.test(value) ? Date.parse(value.endsWith("GMT") ? value : `${value} GMT`) : Number.NaN;
  if (Number.isNaN(until)) return undefined;
  return Math.max(0, until - (Date.parse(headers?.get("date") ?? "") || Date.now()));
}

/** Up to half as long again, so that steps that failed together do not come back together. */
export function backoff(first: number, earlierWaits: number): number {
  return Math.min(first * 2 ** earlierWaits, Math.max(first, LONGEST_BACKOFF)) * (1 + Math.random() / 2);
}

/** Tries a call until it gives a reply, fails for good, or runs out of tries. */
export async function withRetries<T>(
  call: Call,
  reader: Reader<T>,
  { timing, rateLimiter }: { readonly timing: Timing; readonly rateLimiter: RateLimiter },
  { signal, log }: HttpContext,
): Promise<T> {
  let failures = 0;
  let repeats = 0;
  let waitedOnWork = 0;
  for (;;) {
    await rateLimiter.turn(signal);
    const started = performance.now();
    try {
      return await attempt(call, reader, timing.timeout, signal);
    } catch (error) {
      if (!(error instanceof AttemptError)) throw error;
      const status = error.reply?.status;
      const what = `${call.label} ${error.message.replace(/\.$/, "")}.`;
      if (!error.retryable) throw new HttpError(what, status);

      const asked = retryAfter(error.reply?.headers);
      if (asked !== undefined && asked > timing.maxWait) {
        const advice = `It asks for a wait of ${seconds(asked)}, and maxWait is ${seconds(timing.maxWait)}: try again later.`;
        throw new HttpError(`${what} ${advice}`, status);
      }
      const wait = Math.max(asked ?? 0, backoff(timing.backoff, status === 202 ? repeats++ : failures++));
      if (status === 202) {
        if (waitedOnWork >= timing.maxWait) {
          throw new HttpError(
            `${call.label} still answers 202 after ${seconds(timing.maxWait)}. Try again later, or raise maxWait.`,
            status,
          );
        }
        waitedOnWork += performance.now() - started + wait;
        log?.info(`${call.label} is still being worked on. Asking again in ${seconds(wait)}.`);
      } else {
        if (failures > timing.retries) {
          throw new HttpError(`${what} Gave up after ${failures} ${failures === 1 ? "try" : "tries"}.`, status);
        }
        if (status === 429 || asked !== undefined) rateLimiter.pause(wait);
        log?.warn(`${what} Trying again in ${seconds(wait)} (${failures} of ${timing.retries}).`);
      }
      await sleep(wait, signal);
    }
  }
}
