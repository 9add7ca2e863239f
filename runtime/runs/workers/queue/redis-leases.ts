import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { untilAborted } from "../../../project/abort.js";
import type { Claim, Leases } from "../leases.js";
import { once, type Release } from "../slots.js";
import type { Broker } from "./broker.js";
import { onHeartbeat } from "./protocol.js";

/** Joins the line, or keeps a place in it, and gives that place. Only Redis's own clock is used. */
const STAND_IN_LINE = `
local line, expiries, ticket, lifetime = KEYS[1], KEYS[2], ARGV[1], tonumber(ARGV[2])
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
redis.call('ZADD', expiries, now + lifetime, ticket)
for _, silent in ipairs(redis.call('ZRANGEBYSCORE', expiries, '-inf', now)) do
  redis.call('ZREM', line, silent)
  redis.call('ZREM', expiries, silent)
end
local last = redis.call('ZREVRANGE', line, 0, 0, 'WITHSCORES')[2] or 0
redis.call('ZADD', line, 'NX', last + 1, ticket)
redis.call('PEXPIRE', line, lifetime)
redis.call('PEXPIRE', expiries, lifetime)
return redis.call('ZRANK', line, ticket)`;

const LONGEST_POLL_MS = 100;

/** First come, first served, across all workers. A holder that falls silent loses its place. */
export class RedisLeases implements Leases {
  readonly #broker: Broker;

  constructor(broker: Broker) {
    this.#broker = broker;
  }

  async take({ name, limit }: Claim, signal: AbortSignal, waiting: () => void): Promise<Release> {
    const { redis, timeoutMs } = this.#broker;
    // A pool protects a service outside the lake, so main and its branches share the limit.
    const prefix = name.startsWith("pool:") ? this.#broker.mainPrefix : this.#broker.prefix;
    const keys = ["line", "expiries"].map((kind) => `${prefix}:${kind}:${name}`);
    const ticket = randomUUID();
    const place = async (): Promise<number> => Number(await redis.eval(STAND_IN_LINE, 2, ...keys, ticket, timeoutMs));
    const stopRenewing = onHeartbeat(this.#broker, place);
    const release = once(() => {
      stopRenewing();
      for (const key of keys) redis.zrem(key, ticket).catch(() => {});
    });
    try {
      for (let polls = 0; (await untilAborted(place(), signal)) >= limit; polls++) {
        if (polls === 0) waiting();
        await sleep(Math.min(5 * 2 ** polls, LONGEST_POLL_MS), undefined, { signal });
      }
      return release;
    } catch (error) {
      release();
      throw error;
    }
  }
}
