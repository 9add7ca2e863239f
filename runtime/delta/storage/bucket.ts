import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { digest } from "../../define/digest.js";
import { redact } from "../../define/secrets.js";
import { MedallionError, messageOf } from "../../errors.js";
import { type BucketSettings, binding, type NativeBucket } from "../binding.js";
import { type Address, locationOf } from "./address.js";
import { settingsFor } from "./cloud-settings.js";
import { statusIn, storageFailure } from "./faults.js";

/** Each takes a socket, and a status asks about every table together. */
const REQUESTS_AT_ONCE = 32;
const TRANSFERS_AT_ONCE = 8;
const MOST_TRIES = 3;

const connected = new Map<string, Bucket>();

/** Gives a function that runs work in its turn, no more than `limit` at once. */
function atMost(limit: number): <T>(work: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let running = 0;
  return async (work) => {
    if (running < limit) running++;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}

/** A connection to one bucket. Its failures are coded, and say what could not be done. */
export class Bucket {
  /** Tells it from a bucket of the same name in another store. */
  readonly id: string;
  readonly native: NativeBucket;
  readonly #address: Address;
  readonly #requests = atMost(REQUESTS_AT_ONCE);
  readonly #transfers = atMost(TRANSFERS_AT_ONCE);
  #probe: Promise<void> | undefined;

  private constructor(address: Address, settings: BucketSettings) {
    const { endpoint, account_name, google_base_url } = settings.options;
    this.id = digest(JSON.stringify([address.root, endpoint, account_name, google_base_url]));
    this.#address = address;
    const { Bucket: Native } = binding();
    try {
      this.native = new Native(settings);
    } catch (error) {
      const cause = redact(messageOf(error).replace(/^DELTA_\w+: (Generic \w+ error: )?/, ""));
      throw new MedallionError("CONFIG_INVALID", `The settings for ${address.root} cannot be used: ${cause}`);
    }
  }

  static of(address: Address): Bucket {
    const settings = settingsFor(address);
    const name = JSON.stringify(settings);
    const bucket = connected.get(name) ?? new Bucket(address, settings);
    connected.set(name, bucket);
    return bucket;
  }

  locationOf(key: string): string {
    return locationOf({ ...this.#address, key });
  }

  async call<T>(verb: string, key: string, request: (native: NativeBucket) => Promise<T>): Promise<T> {
    try {
      return await this.#requests(() => request(this.native));
    } catch (error) {
      throw storageFailure(`${verb} ${this.locationOf(key)}`, error);
    }
  }

  /** `call` for whole files, a few at a time, so that they do not starve one another into timing out. */
  async transfer<T>(verb: string, key: string, request: (native: NativeBucket) => Promise<T>): Promise<T> {
    return this.#transfers(() => this.call(verb, key, request));
  }

  /**
   * A conditional write whose answer can be trusted. Only a yes is taken at its word. After a failure the write may
   * have been carried out, and "taken" may be the answer to the client's own second try. So each object bears a mark
   * of the call that wrote it, and the mark decides.
   */
  async create(key: string, content: string): Promise<boolean> {
    const mark = randomUUID();
    for (let tries = 1; ; tries++) {
      const answer = await this.native.create(key, content, mark).catch((error: Error) => error);
      if (answer === true) return true;
      const status = answer ? statusIn(answer.message) : undefined;
      const isRefused = status !== undefined && (status < 500 || status === 501 || status === 507);
      const found = await this.native.head(key).catch((error: unknown) => {
        throw isRefused ? this.#writeFailure(key, answer) : this.#inDoubt(key, answer || error);
      });
      if (found) return found.writer === mark;
      if (isRefused) throw this.#writeFailure(key, answer);
      // The request may still be on its way, or a rival's may have failed. The same write again is safe either way.
      if (tries === MOST_TRIES) throw this.#inDoubt(key, answer || "the store says that it is both taken and absent.");
      await sleep(100 * tries);
    }
  }

  #writeFailure(key: string, error: unknown): MedallionError {
    return storageFailure(`write ${this.locationOf(key)}`, error);
  }

  #inDoubt(key: string, cause: unknown): MedallionError {
    const message = `${this.#writeFailure(key, cause).message} It was written whole or not at all, and the next run finds out which.`;
    return new MedallionError("STORAGE_FAILED", message, { cause });
  }

  /** Once for each process. `key` is an object that the probe may create, and leave. */
  expectConditionalWrites(key: string): Promise<void> {
    this.#probe ??= this.#tryToOverwrite(key).catch((error: unknown) => {
      this.#probe = undefined;
      throw error;
    });
    return this.#probe;
  }

  /** Some stores ignore the condition and say nothing, so only a write that is turned down shows that it holds. */
  async #tryToOverwrite(key: string): Promise<void> {
    const refusal = (finding: string): MedallionError =>
      new MedallionError(
        "STORE_UNSUPPORTED",
        `${this.#address.root} ${finding}, so two writers could lose each other's commits. No table was touched. Use a store with conditional writes, or only read this one.`,
      );
    const create = (): Promise<boolean> =>
      this.native
        .create(key, "Medallion tests here that a conditional write is turned down.\n", "probe")
        .catch((error) => {
          const isUnknown = /status code: 501|NotImplemented|not (yet )?(implemented|supported)/i.test(
            messageOf(error),
          );
          throw isUnknown ? refusal("does not take conditional writes") : this.#writeFailure(key, error);
        });
    if ((await create()) && (await create())) throw refusal("ignores the condition of a conditional write");
    const found = await this.call("read", key, (native) => native.head(key));
    if (found && !found.writer) throw refusal("drops the metadata by which a writer knows its own commit");
  }
}
