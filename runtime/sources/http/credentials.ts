import { isRecord } from "../../define/validation.js";
import { isMedallionError, messageOf } from "../../errors.js";
import { type Fields, HttpError } from "./options.js";

export interface Grant {
  readonly headers: Fields;
  /** By `Date.now()`, which goes on while the machine sleeps. */
  readonly expiresAt?: number | undefined;
}

/** Headers that are fetched once for all the requests that share them, and again when they expire or are refused. */
export class Credentials {
  readonly #fetch: () => Promise<Grant>;
  #held: Grant | undefined;
  #fetching: Promise<Grant> | undefined;

  constructor(fetch: () => Promise<Grant>) {
    this.#fetch = fetch;
  }

  async current(): Promise<Grant> {
    if (this.#held && Date.now() < (this.#held.expiresAt ?? Number.POSITIVE_INFINITY)) return this.#held;
    this.#held = undefined;
    this.#fetching ??= this.#fetch()
      .then((grant) => {
        this.#held = grant;
        return grant;
      })
      .finally(() => {
        this.#fetching = undefined;
      });
    return this.#fetching;
  }

  /** Drops a grant that was refused. False if another request has dropped it already. */
  discard(grant: Grant): boolean {
    if (this.#held !== grant) return false;
    this.#held = undefined;
    return true;
  }
}

/** The grant of a `headers` function. One that hangs would hold up every later request, so it has a time limit. */
export async function askForHeaders(ask: () => Fields | Promise<Fields>, timeout: number): Promise<Grant> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer within ${timeout / 1000} s`)), timeout).unref();
  });
  try {
    const headers = await Promise.race([ask(), expiry]);
    if (!isRecord(headers) || Symbol.iterator in headers)
      throw new Error("it has to give a plain object of names and values");
    return { headers };
  } catch (error) {
    throw isMedallionError(error) ? error : new HttpError(`The headers function failed: ${messageOf(error)}`);
  } finally {
    clearTimeout(timer);
  }
}
