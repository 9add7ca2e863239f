import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { type Job as QueuedJob, Worker } from "bullmq";
import { MedallionError } from "../../../errors.js";
import { settledWithin, untilAborted } from "../../../project/abort.js";
import { failedResult } from "../../../step/step-result.js";
import type { StepResult } from "../../../step/step-types.js";
import type { Job, JobEvent } from "../job.js";
import type { LocalWorker } from "../local-worker.js";
import type { Release } from "../slots.js";
import type { Broker } from "./broker.js";
import { type JobReport, onHeartbeat, queuePrefix, TO_WORKERS, toCoordinator } from "./protocol.js";
import { RedisLeases } from "./redis-leases.js";

/** How long a stopping process waits for its last commands to reach Redis. */
const FINAL_COMMANDS_MS = 2000;

export interface ConsumerOptions {
  readonly run: string;
  readonly code: string;
  /** In the run's own process: tells it directly, which is quicker and needs no Redis. */
  readonly report?: ((report: JobReport) => void) | undefined;
  /** Told when a job could not be taken. */
  readonly onError?: ((error: unknown) => void) | undefined;
  readonly onResult?: ((run: string, result: StepResult) => void) | undefined;
}

/** Takes a job off one run's queue whenever the local worker has a free slot. The rest are left for other workers. */
export class QueueConsumer {
  readonly #broker: Broker;
  readonly #localWorker: LocalWorker;
  readonly #options: ConsumerOptions;
  readonly #worker: Worker<Job>;
  readonly #taking = new AbortController();
  readonly #working = new AbortController();
  readonly #held = new Set<Promise<void>>();
  readonly #pulling: Promise<void>;
  #handingBack = false;
  #mayHaveJobs = true;
  #wake: () => void = () => {};

  constructor(broker: Broker, localWorker: LocalWorker, options: ConsumerOptions) {
    this.#broker = broker;
    this.#localWorker = localWorker;
    this.#options = options;
    setMaxListeners(0, this.#working.signal);
    this.#worker = new Worker<Job>(options.run, null, {
      connection: broker.redis,
      prefix: queuePrefix(broker),
      lockDuration: broker.timeoutMs,
      stalledInterval: Math.ceil(broker.timeoutMs / 3),
      // `#perform` counts stalls itself, in order to say why the step failed.
      maxStalledCount: Number.MAX_SAFE_INTEGER,
      skipVersionCheck: true,
    });
    this.#worker.on("error", () => {});
    this.#worker.startStalledCheckTimer().catch(() => {});
    this.#pulling = this.#pull();
  }

  /** There may be a job to take. */
  wake(): void {
    this.#mayHaveJobs = true;
    this.#wake();
  }

  cancel(): void {
    this.#taking.abort();
    this.#working.abort(new MedallionError("CANCELLED", "the run was cancelled."));
  }

  async #pull(): Promise<void> {
    const { signal } = this.#taking;
    signal.addEventListener("abort", () => this.#wake());
    while (!signal.aborted) {
      if (!this.#mayHaveJobs) {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
        continue;
      }
      const slot = await this.#localWorker.slots.take(this.#options.run, signal).catch(() => undefined);
      if (!slot) return;
      this.#mayHaveJobs = false;
      const token = randomUUID();
      // A job that is fetched too late to be taken here is found stalled, like that of a worker that died.
      const fetching = this.#worker.getNextJob(token, { block: false });
      fetching.catch((error: unknown) => this.#options.onError?.(error));
      const job = await untilAborted(fetching, signal).catch(async () =>
        (await settledWithin(fetching, FINAL_COMMANDS_MS)) ? fetching.catch(() => undefined) : undefined,
      );
      if (!job) {
        slot();
        continue;
      }
      this.#mayHaveJobs = true;
      const held: Promise<void> = this.#hold(job, token, slot).finally(() => this.#held.delete(held));
      this.#held.add(held);
    }
  }

  async #hold(job: QueuedJob<Job>, token: string, slot: Release): Promise<void> {
    const { run, code, onResult } = this.#options;
    const report =
      this.#options.report ?? ((message: JobReport): void => this.#broker.publish(toCoordinator(run), message));
    const id = job.id as string;
    const stopRenewing = onHeartbeat(this.#broker, () => job.extendLock(token, this.#broker.timeoutMs));
    const result = await this.#perform(job, slot, (event) => report({ job: id, event }));
    stopRenewing();
    const wasCutShort = result.outcome === "blocked" || result.error?.code === "CANCELLED";
    if (this.#handingBack && wasCutShort) {
      report({
        job: id,
        event: { type: "log", level: "warn", message: "its worker is stopping, so it goes back to the queue" },
      });
      await settledWithin(job.moveToWait(token), FINAL_COMMANDS_MS);
      this.#broker.publish(TO_WORKERS, { run, code, cancelled: false });
      return;
    }
    report({ job: id, result });
    onResult?.(run, result);
    // It fails if the lock was lost or the run is over. Either way the ledger records what was built.
    await settledWithin(job.moveToCompleted(null, token, false), FINAL_COMMANDS_MS);
  }

  async #perform(
    { data, stalledCounter }: QueuedJob<Job>,
    slot: Release,
    emit: (event: JobEvent) => void,
  ): Promise<StepResult> {
    if (stalledCounter > data.mostLosses) {
      slot();
      const message = `${stalledCounter} workers died or fell silent while building it, so no other will try. Look at their output, and at their memory.`;
      return failedResult(data.request, new MedallionError("WORKER_LOST", message));
    }
    if (stalledCounter > 0)
      emit({ type: "log", level: "warn", message: "its worker died or fell silent, so another takes over" });
    return this.#localWorker.run(data, { signal: this.#working.signal, emit }, new RedisLeases(this.#broker), slot);
  }

  /** Takes no more jobs, and resolves when those that it has are over. */
  async drain(): Promise<void> {
    this.#taking.abort();
    await this.#pulling;
    await Promise.all(this.#held);
    await settledWithin(this.#close(), FINAL_COMMANDS_MS);
  }

  /** A look for stalled jobs writes the queue's settings again, even after its run has deleted it. No run needs them. */
  async #close(): Promise<void> {
    const { redis, timeoutMs } = this.#broker;
    await this.#worker.close(true);
    await redis.pexpire(this.#worker.toKey("meta"), timeoutMs);
  }

  /** Cuts its jobs short, and leaves them to other workers. */
  handBack(): void {
    this.#handingBack = !this.#working.signal.aborted;
    this.cancel();
  }
}
