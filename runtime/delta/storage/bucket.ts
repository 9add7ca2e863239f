import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { digest } from "../../define/digest.js";
import { redact } from "../../define/secrets.js";
import { MedallionError, messageOf } from "../../errors.js";
import { type BucketSettings, binding, type NativeBucket } from "../binding.js";
import { type Address, locationOf } from "./address.js";
import { atMost } from "./at-most.js";
import { profilePlace, profileStamp } from "./aws-profile.js";
import { settingsFor, withPresentKeys } from "./cloud-settings.js";
import { statusIn, storageFailure } from "./faults.js";
import { probeStore } from "./probe.js";

/** Each takes a socket, and a status asks about every table together. */
const REQUESTS_AT_ONCE = 32;
const TRANSFERS_AT_ONCE = 8;
const MOST_TRIES = 3;

const connected = new Map<string, Bucket>();

function connect({ root }: Address, settings: BucketSettings): NativeBucket {
  const { Bucket: Native } = binding();
  try {
    return new Native(settings);
  } catch (error) {
    const cause = redact(messageOf(error).replace(/^DELTA_\w+: (Generic \w+ error: )?/, ""));
    throw new MedallionError("CONFIG_INVALID", `The settings for ${root} cannot be used: ${cause}`);
  }
}

/** A connection to one bucket. Its failures are coded, and say what could not be done. */
export class Bucket {
  /** Tells it from a bucket of the same name in another store. */
  readonly id: string;
  #native: NativeBucket;
  /** As it was when the bucket was first used. */
  readonly #env = { ...process.env };
  #profileStamp: string | undefined;
  #settings: BucketSettings;
  readonly #address: Address;
  readonly #requests = atMost(REQUESTS_AT_ONCE);
  readonly #transfers = atMost(TRANSFERS_AT_ONCE);
  #probe: Promise<void> | undefined;

  private constructor(address: Address, settings: BucketSettings) {
    const { endpoint, account_name, google_base_url } = settings.options;
    this.id = digest(JSON.stringify([address.root, endpoint, account_name, google_base_url]));
    this.#address = address;
    this.#settings = settings;
    this.#native = connect(address, settings);
  }

  /** Signs with the keys that the AWS profile has now, since a lake may stay open for longer than they last. */
  get native(): NativeBucket {
    const stamp = this.#address.cloud === "s3" ? profileStamp(this.#env) : undefined;
    if (stamp === this.#profileStamp) return this.#native;
    this.#profileStamp = stamp;
    const settings = withPresentKeys(this.#settings, this.#env);
    if (settings) [this.#settings, this.#native] = [settings, connect(this.#address, settings)];
    return this.#native;
  }

  static of(address: Address): Bucket {
    const settings = settingsFor(address);
    const name = JSON.stringify([settings, profilePlace(process.env)]);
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

  /** Once for each process. The probe creates an object whose key starts with `prefix`, and removes it. */
  expectConditionalWrites(prefix: string): Promise<void> {
    this.#probe ??= probeStore(this, this.#address.root, `${prefix}-${randomUUID()}`).catch((error: unknown) => {
      this.#probe = undefined;
      throw error;
    });
    return this.#probe;
  }
}
