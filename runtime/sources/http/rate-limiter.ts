import { setTimeout as delay } from "node:timers/promises";
import { expectOptions, expectWhole } from "../../define/validation.js";
import { type HttpOptions, parseWait } from "./options.js";

/** Rejects with the signal's own reason, as `fetch` does. */
export async function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  await delay(milliseconds, undefined, { signal }).catch(() => signal?.throwIfAborted());
}

/** Decides when a client's next request may leave. */
export class RateLimiter {
  readonly #requests: number = Number.POSITIVE_INFINITY;
  readonly #window: number = 0;
  /** When the requests of the last window left, oldest first. */
  readonly #sent: number[] = [];
  #pausedUntil = 0;

  constructor(limit: HttpOptions["rateLimit"], source = "http()") {
    if (limit === undefined) return;
    expectOptions(limit, ["requests", "per"], `${source}'s rateLimit`);
    expectWhole(limit.requests, 1, `${source}'s rateLimit.requests`);
    this.#requests = limit.requests;
    this.#window = parseWait(limit.per, `${source}'s rateLimit.per`);
  }

  /** Holds back every request: a server that throttles one step would throttle the others too. */
  pause(milliseconds: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + milliseconds);
  }

  async turn(signal: AbortSignal | undefined): Promise<void> {
    for (;;) {
      signal?.throwIfAborted();
      const now = performance.now();
      while ((this.#sent[0] ?? Number.POSITIVE_INFINITY) + this.#window <= now) this.#sent.shift();
      const freeAt = this.#sent.length < this.#requests ? now : (this.#sent[0] ?? now) + this.#window;
      const wait = Math.max(freeAt, this.#pausedUntil) - now;
      if (wait <= 0) return void this.#sent.push(now);
      await sleep(wait, signal);
    }
  }
}
