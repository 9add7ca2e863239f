import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import type { Random } from "../../demo/stand-ins/random.js";
import { packageRoot } from "../../runtime/package-root.js";
import { Command } from "../command.js";

export const FAULTS = [
  "kill a worker",
  "kill a worker, but not its child",
  "kill the coordinator",
  "freeze a worker",
  "freeze the coordinator",
  "flush Redis",
] as const;

export type Fault = (typeof FAULTS)[number];

const WORKERS = 3;
/** From under the project's `workerTimeout` to twice that. */
const FREEZE_MS = [1000, 4000] as const;

let started = 0;

export function medallion(lake: string, redis: string, ...args: string[]): Command {
  const config = join(packageRoot(), "bench/drill/medallion.config.ts");
  // As on a machine of its own, so that nothing can pass between two processes but through Redis and the lake.
  const own = process.env.MEDALLION_CACHE && { MEDALLION_CACHE: join(process.env.MEDALLION_CACHE, String(started++)) };
  return new Command(["--config", config, "--lake", lake, ...args], { env: { REDIS_URL: redis, ...own } });
}

/** Three workers on one Redis, and the harm that can be done to them. */
export class Cluster {
  readonly #lake: string;
  readonly #url: string;
  readonly #redis: Redis;
  readonly #workers: Command[];
  readonly #killed: Command[] = [];

  constructor(lake: string, url: string) {
    this.#lake = lake;
    this.#url = url;
    this.#redis = new Redis(url);
    this.#workers = Array.from({ length: WORKERS }, () => medallion(lake, url, "worker"));
  }

  /** Draws the same number of choices for every fault, so that a seed always gives the same series. */
  async inflict(fault: Fault, coordinator: Command, random: Random): Promise<void> {
    const [index, frozenFor] = [random.whole(0, WORKERS - 1), random.whole(...FREEZE_MS)];
    const worker = this.#workers[index] as Command;
    if (worker.isOver) throw new Error(`A worker ended by itself:\n${worker.printed}`);
    if (fault === "flush Redis") {
      await this.#redis.flushall();
    } else if (fault === "kill the coordinator") {
      await coordinator.kill();
    } else if (fault === "freeze a worker" || fault === "freeze the coordinator") {
      const frozen = fault === "freeze a worker" ? worker : coordinator;
      frozen.signalGroup("SIGSTOP");
      void sleep(frozenFor).then(() => frozen.signalGroup("SIGCONT"));
    } else {
      if (fault === "kill a worker") worker.signalGroup("SIGKILL");
      else worker.child.kill("SIGKILL");
      this.#killed.push(worker);
      this.#workers[index] = medallion(this.#lake, this.#url, "worker");
    }
  }

  /** The keys of runs' queues. */
  queueKeys(): Promise<string[]> {
    return this.#redis.keys("*:bull:*");
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#workers, ...this.#killed].map((worker) => worker.kill()));
    this.#redis.disconnect();
  }
}
