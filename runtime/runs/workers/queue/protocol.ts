import type { StepResult } from "../../../step/step-types.js";
import type { JobEvent } from "../job.js";
import type { Broker } from "./broker.js";

/*
 * Each run has a BullMQ queue of its own, named by its id. So a worker chooses whole runs by their code, takes from
 * each in turn, and the queue is deleted when its run ends.
 */

export interface RunPresence {
  readonly code: string;
  readonly cancelled: boolean;
}

export interface WorkerPresence {
  readonly code: string;
}

export const TO_WORKERS = "workers";

/** On `TO_WORKERS`: a run has new jobs, or has been cancelled. */
export interface RunUpdate extends RunPresence {
  readonly run: string;
}

export const toCoordinator = (run: string): string => `reports:${run}`;

/** On `toCoordinator`. */
export type JobReport =
  { readonly job: string; readonly event: JobEvent } | { readonly job: string; readonly result: StepResult };

export const queuePrefix = (broker: Broker): string => broker.key("bull");

/** Who is alive. Each member renews a key that expires, and a set names them all. */
export class Presence<Value> {
  readonly #broker: Broker;
  readonly #kind: "run" | "worker";

  constructor(broker: Broker, kind: "run" | "worker") {
    this.#broker = broker;
    this.#kind = kind;
  }

  get #members(): string {
    return this.#broker.key(`${this.#kind}s`);
  }

  async announce(id: string, value: Value): Promise<void> {
    const { redis, timeoutMs } = this.#broker;
    await redis
      .multi()
      .set(this.#broker.key(this.#kind, id), JSON.stringify(value), "PX", timeoutMs)
      .sadd(this.#members, id)
      .exec()
      // The error of an aborted transaction does not say which command was refused.
      .catch((error: Error & { previousErrors?: Error[] }) => Promise.reject(error.previousErrors?.[0] ?? error));
  }

  async withdraw(id: string): Promise<void> {
    await this.#broker.redis.multi().del(this.#broker.key(this.#kind, id)).srem(this.#members, id).exec();
  }

  async list(): Promise<{ alive: Map<string, Value>; dead: string[] }> {
    const { redis } = this.#broker;
    const ids = await redis.smembers(this.#members);
    const values = ids.length > 0 ? await redis.mget(ids.map((id) => this.#broker.key(this.#kind, id))) : [];
    const alive = new Map(
      ids.flatMap((id, index) => (values[index] ? [[id, JSON.parse(values[index]) as Value] as const] : [])),
    );
    return { alive, dead: ids.filter((id) => !alive.has(id)) };
  }
}

export const runsOn = (broker: Broker): Presence<RunPresence> => new Presence(broker, "run");
export const workersOn = (broker: Broker): Presence<WorkerPresence> => new Presence(broker, "worker");

/** How often a process renews what it holds. */
export const heartbeatMs = ({ timeoutMs }: Broker): number => Math.min(1000, timeoutMs / 5);

/** Calls `work` at each beat, but never twice at once. Gives the function that stops it. */
export function onHeartbeat(broker: Broker, work: () => Promise<unknown>): () => void {
  let busy = false;
  const timer = setInterval(async () => {
    if (busy) return;
    busy = true;
    // Redis is away, and the next beat will try again.
    await work().catch(() => {});
    busy = false;
  }, heartbeatMs(broker));
  return () => clearInterval(timer);
}
