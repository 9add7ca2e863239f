import { setTimeout as sleep } from "node:timers/promises";
import { fetchByProxy } from "../../project/proxy.js";

const REQUEST_TIMEOUT_MS = 5000;
const RETRY_DELAYS_MS = [200, 1000];
const MOST_WAITING = 10_000;
/** How long a process that is ending goes on sending. */
const CLOSING_MS = 2000;

interface Target {
  readonly url: URL;
  readonly headers: Record<string, string>;
}

function targetIn({ OPENLINEAGE_URL = "", OPENLINEAGE_ENDPOINT, OPENLINEAGE_API_KEY }: NodeJS.ProcessEnv): Target {
  const url = new URL(OPENLINEAGE_URL);
  if (!/^https?:$/.test(url.protocol)) throw new TypeError("Not HTTP");
  const [path = "", query] = (OPENLINEAGE_ENDPOINT || "api/v1/lineage").split("?");
  url.pathname = `${url.pathname.replace(/\/+$/, "")}/${path.replace(/^\/+/, "")}`;
  if (query) url.search = query;
  const account = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString("base64");
  url.username = "";
  url.password = "";
  const authorization = OPENLINEAGE_API_KEY ? `Bearer ${OPENLINEAGE_API_KEY.trim()}` : account && `Basic ${account}`;
  return { url, headers: { "content-type": "application/json", ...(authorization && { authorization }) } };
}

/** Never the message of the error, which may quote the address or a header. */
function faultOf(error: unknown): string {
  const { name, cause } = error as { name?: string; cause?: { code?: string } };
  return `the request failed (${cause?.code ?? name})`;
}

/** Sends events in order, in the background. Nothing that goes wrong here is more than a warning. */
export class Receiver {
  readonly #target: Target | undefined;
  readonly #closing = new AbortController();
  readonly #closed = new AbortController();
  #tail: Promise<void> = Promise.resolve();
  #waiting = 0;
  #isFailing = false;

  constructor(environment: NodeJS.ProcessEnv) {
    try {
      this.#target = targetIn(environment);
    } catch {
      this.#warn("OPENLINEAGE_URL is not an http:// or https:// address");
    }
  }

  /** The event is made when its turn comes, so that whoever sends it does none of that work. */
  send(make: () => Promise<object>): void {
    const target = this.#target;
    if (!target) return;
    if (this.#waiting >= MOST_WAITING) {
      this.#warn(`${MOST_WAITING} of them are waiting already`);
      return;
    }
    this.#waiting++;
    this.#tail = this.#tail.then(async () => {
      const fault = await this.#deliver(target, make).catch(() => "one could not be made");
      if (fault) this.#warn(fault);
      else this.#isFailing = false;
      this.#waiting--;
    });
  }

  /** Gives what went wrong, if anything did. */
  async #deliver({ url, headers }: Target, make: () => Promise<object>): Promise<string | undefined> {
    const { signal: closed } = this.#closed;
    const tooLate = "the receiver had not taken them all when the process ended";
    if (closed.aborted) return tooLate;
    const body = JSON.stringify(await make());
    // While it is known to be down, each event has one try, or the queue would only grow.
    const delays = this.#isFailing ? [] : [...RETRY_DELAYS_MS];
    for (;;) {
      let fault: string;
      // Node 20 may collect an AbortSignal.timeout() that only AbortSignal.any() holds, and it then never fires.
      const request = new AbortController();
      const giveUp = (): void => request.abort();
      const timer = setTimeout(giveUp, REQUEST_TIMEOUT_MS);
      closed.addEventListener("abort", giveUp);
      const { signal } = request;
      try {
        closed.throwIfAborted();
        const response = await fetchByProxy(url, { method: "POST", headers, body, signal, redirect: "manual" });
        await response.body?.cancel();
        if (response.ok) return undefined;
        fault = `the receiver answered ${response.status}`;
        if (response.status < 500 && response.status !== 429) return fault;
      } catch (error) {
        fault = closed.aborted ? tooLate : signal.aborted ? "the receiver did not answer in time" : faultOf(error);
      } finally {
        clearTimeout(timer);
        closed.removeEventListener("abort", giveUp);
      }
      const delay = delays.shift();
      if (delay === undefined || this.#closing.signal.aborted) return fault;
      await sleep(delay, undefined, { signal: this.#closing.signal }).catch(() => {});
    }
  }

  #warn(fault: string): void {
    if (!this.#isFailing) process.emitWarning(`OpenLineage events are being lost: ${fault}.`);
    this.#isFailing = true;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const timer = setTimeout(() => this.#closed.abort(), CLOSING_MS);
    await this.#tail;
    clearTimeout(timer);
  }
}
