import { retryAfter } from "../../project/retry-after.js";
import { AttemptError, attempt, type Reader } from "./attempt.js";
import { type HttpContext, HttpError, type Timing } from "./options.js";
import { type RateLimiter, sleep } from "./rate-limiter.js";
import type { SignedCall } from "./signed-call.js";

const LONGEST_BACKOFF = 60_000;
/** Credentials that other requests fetched may be used up by them too, but not this often in a row. */
const MOST_REFUSALS = 5;

export const seconds = (milliseconds: number): string => `${Number((milliseconds / 1000).toFixed(2))}s`;

/** Up to half as long again, so that steps that failed together do not come back together. */
export function backoff(first: number, earlierWaits: number): number {
  return Math.min(first * 2 ** earlierWaits, Math.max(first, LONGEST_BACKOFF)) * (1 + Math.random() / 2);
}

/** Tries a call until it gives a reply, fails for good, or runs out of tries. */
export async function withRetries<T>(
  sign: () => Promise<SignedCall>,
  reader: Reader<T>,
  { timing, rateLimiter }: { readonly timing: Timing; readonly rateLimiter: RateLimiter },
  { signal, log }: HttpContext,
): Promise<T> {
  let failures = 0;
  let repeats = 0;
  let waitedOnWork = 0;
  let refusals = 0;
  let hasRenewed = false;
  for (;;) {
    await rateLimiter.turn(signal);
    const { call, renew } = await sign();
    const started = performance.now();
    try {
      return await attempt(call, reader, timing.timeout, signal);
    } catch (error) {
      if (!(error instanceof AttemptError)) throw error;
      const status = error.reply?.status;
      const what = `${call.label} ${error.message.replace(/\.$/, "")}.`;
      const renewal = error.reply?.status === 401 ? renew(error.reply.url.origin) : undefined;
      if (renewal && !(hasRenewed && renewal === "by this request") && ++refusals < MOST_REFUSALS) {
        hasRenewed ||= renewal === "by this request";
        log?.info(`${call.label} answered 401. Trying again with new credentials.`);
        continue;
      }
      if (!error.retryable) throw new HttpError(renewal ? `${what} New credentials were refused too.` : what, status);
      // They may expire again during the wait.
      [refusals, hasRenewed] = [0, false];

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
