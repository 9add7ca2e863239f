import { createHash } from "node:crypto";
import type { Redis } from "ioredis";
import { digest } from "../../../define/digest.js";
import { parseDuration } from "../../../define/duration.js";
import { MedallionError, messageOf } from "../../../errors.js";
import type { Project } from "../../../project/project.js";

const CONNECT_WITHIN_MS = 4000;
const RECONNECT_AT_MOST_MS = 1000;
const KEEP_ALIVE_MS = 10_000;

export function redisUrlOf({ config }: Project): string | undefined {
  return process.env.REDIS_URL || config.redis || undefined;
}

/** Whether Redis answered that this user may not do that, or that it lacks the command. Waiting will not mend it. */
export function isRefusal(error: unknown): boolean {
  return /\bNOPERM\b|\bACL failure|The user executing the script|unknown command/i.test(messageOf(error));
}

/** The address without its user, password and query. */
function publicAddress(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  // A stray slash or hash in a password ends the host early, and would show a part of it.
  if (
    !parsed ||
    !/^rediss?:$/.test(parsed.protocol) ||
    !/^\/?\d*$/.test(parsed.pathname) ||
    /@/.test(parsed.search + parsed.hash)
  ) {
    throw new MedallionError(
      "CONFIG_INVALID",
      "The Redis address has to look like redis://[:password@]host:port[/db], or rediss://, with the password URL-encoded.",
    );
  }
  return `${parsed.protocol}//${parsed.host}`;
}

/**
 * One project's connections to Redis: one for commands, and one for messages. Redis holds only who is alive and
 * what is ready to run, all of which its owners write again if it is lost.
 */
export class Broker {
  readonly address: string;
  /**
   * Starts every key and channel. It comes from the lake's location, or the branch's, so that a worker sees no job
   * but its own project's, and from the database's number, which channels ignore.
   */
  readonly prefix: string;
  /** Main's, for what its branches share with it. */
  readonly mainPrefix: string;
  readonly branch: string | undefined;
  readonly redis: Redis;
  /** How long a silent process is still taken to be alive. */
  readonly timeoutMs: number;
  readonly #subscriber: Redis;
  readonly #listeners = new Map<string, Set<(message: never) => void>>();

  private constructor(project: Project, address: string, redis: Redis, subscriber: Redis) {
    this.address = address;
    const prefixOf = ({ location }: Project["lake"]): string =>
      `medallion:${digest(`${redis.options.db} ${location}`).slice(0, 12)}`;
    this.prefix = prefixOf(project.writeRoot);
    this.mainPrefix = prefixOf(project.lake);
    this.branch = project.branch;
    this.timeoutMs = Math.ceil(parseDuration(project.config.workerTimeout ?? "15s", "workerTimeout"));
    this.redis = redis;
    this.#subscriber = subscriber;
    subscriber.on("message", (channel: string, text: string) => {
      for (const listener of this.#listeners.get(channel) ?? []) listener(JSON.parse(text) as never);
    });
  }

  static async connect(project: Project, url: string): Promise<Broker> {
    const address = publicAddress(url);
    const { Redis } = await import("ioredis");
    let problem: string | undefined;
    const client = (): Redis =>
      new Redis(url, {
        lazyConnect: true,
        // The connection for messages never writes, so nothing else would show that it has been cut.
        keepAlive: KEEP_ALIVE_MS,
        connectTimeout: CONNECT_WITHIN_MS,
        // As BullMQ requires: a command waits out a reconnection. Whoever cannot wait has a deadline of its own.
        maxRetriesPerRequest: null,
        retryStrategy: (attempt: number) => Math.min(50 * attempt, RECONNECT_AT_MOST_MS),
      }).on("error", (error: NodeJS.ErrnoException) => {
        problem ??= error.message || error.code;
      });
    const clients = [client(), client()] as const;
    const broker = new Broker(project, address, ...clients);
    try {
      await broker.#within(Promise.all(clients.map((each) => each.connect())));
      await broker.#within(broker.#tryScripts());
      return broker;
    } catch (error) {
      broker.close();
      throw isRefusal(error) ? broker.refused(error) : broker.unreachable(problem ?? messageOf(error));
    }
  }

  /** BullMQ does everything by scripts, which it sends whole at first and by their hash afterwards. */
  async #tryScripts(): Promise<void> {
    const script = "return 1";
    const hash = createHash("sha1").update(script).digest("hex");
    await Promise.all([this.redis.eval(script, 0), this.redis.evalsha(hash, 0)]);
  }

  refused(reply: unknown): MedallionError {
    return new MedallionError(
      "REDIS_UNREACHABLE",
      `Redis at ${this.address} refused a command (${messageOf(reply).trim()}). Allow its user to run it, as "+@all ~medallion:* &medallion:*" does, or unset REDIS_URL to run in process.`,
    );
  }

  get isConnected(): boolean {
    return this.redis.status === "ready" && this.#subscriber.status === "ready";
  }

  unreachable(detail: string): MedallionError {
    return new MedallionError(
      "REDIS_UNREACHABLE",
      `Redis at ${this.address} cannot be reached (${detail}). Start it, or unset REDIS_URL to run in process.`,
    );
  }

  /** Counts in short beats, so that a body that blocks the event loop does not use up the time. */
  #within<T>(work: Promise<T>): Promise<T> {
    let beats = CONNECT_WITHIN_MS / 100;
    let timer: NodeJS.Timeout | undefined;
    const expiry = new Promise<never>((_, reject) => {
      timer = setInterval(
        () => --beats <= 0 && reject(new Error(`no answer within ${CONNECT_WITHIN_MS / 1000} s`)),
        100,
      );
    });
    return Promise.race([work, expiry]).finally(() => clearInterval(timer));
  }

  /** A command's answer, or a coded error if none comes soon. */
  promptly<T>(work: Promise<T>): Promise<T> {
    return this.#within(work).catch((error: unknown) =>
      Promise.reject(isRefusal(error) ? this.refused(error) : this.unreachable(messageOf(error))),
    );
  }

  key(...parts: string[]): string {
    return [this.prefix, ...parts].join(":");
  }

  /** A message may be lost, so whatever it says must also be found by polling. */
  publish(channel: string, message: object): void {
    if (this.redis.status === "ready") this.redis.publish(this.key(channel), JSON.stringify(message)).catch(() => {});
  }

  /** Gives the function that stops listening. */
  async subscribe<Message>(channel: string, listener: (message: Message) => void): Promise<() => void> {
    const name = this.key(channel);
    const listeners = this.#listeners.get(name) ?? new Set();
    this.#listeners.set(name, listeners.add(listener));
    await this.promptly(this.#subscriber.subscribe(name));
    return () => {
      listeners.delete(listener);
      if (listeners.size > 0) return;
      this.#listeners.delete(name);
      this.#subscriber.unsubscribe(name).catch(() => {});
    };
  }

  close(): void {
    this.redis.disconnect();
    this.#subscriber.disconnect();
  }
}
