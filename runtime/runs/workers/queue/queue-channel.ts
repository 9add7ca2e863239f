import type { Queue } from "bullmq";
import type { MedallionError } from "../../../errors.js";
import { settledWithin } from "../../../project/abort.js";
import { blockedResult, failedResult } from "../../../step/step-result.js";
import type { StepResult } from "../../../step/step-types.js";
import type { Channel, RunHandle } from "../../executor.js";
import type { Job, JobHooks } from "../job.js";
import { LocalLeases } from "../leases.js";
import type { LocalWorker } from "../local-worker.js";
import { type Release, Slots } from "../slots.js";
import { type Broker, isRefusal } from "./broker.js";
import {
  heartbeatMs,
  type JobReport,
  onHeartbeat,
  type RunUpdate,
  runsOn,
  TO_WORKERS,
  toCoordinator,
  workersOn,
} from "./protocol.js";
import { QueueConsumer } from "./queue-consumer.js";
import { deleteRun, openQueue, removeDeadProcesses } from "./run-queue.js";

/** A backfill keeps no more than this in Redis, however long it is. */
const MOST_JOBS_QUEUED = 256;
/** How long a cancelled run waits to hear how its running steps ended. */
const CANCEL_WITHIN_MS = 8000;
const LAST_WORD_MS = 2000;
/** Redis may be away for this many worker time-outs before the run gives up. */
const PATIENCE = 2;

interface InFlight {
  readonly job: Job;
  readonly emit: JobHooks["emit"];
  readonly resolve: (result: StepResult) => void;
  started: boolean;
  /** It was not in Redis at the last look. Its result may just have been on its way. */
  wasAbsent: boolean;
}

/** One run's side of the queue. What it has handed out is its own record, from which it refills a Redis that lost it. */
export class QueueChannel implements Channel {
  readonly #broker: Broker;
  readonly #run: RunHandle;
  readonly #code: string;
  readonly #queue: Queue<Job>;
  readonly #window = new Slots(MOST_JOBS_QUEUED);
  readonly #pools = new LocalLeases();
  readonly #inFlight = new Map<string, InFlight>();
  readonly #stops: (() => void)[] = [];
  #own: QueueConsumer | undefined;
  #unsent: string[] = [];
  #count = 0;
  #silentBeats = 0;
  /** Why it has given up on Redis, if it has. */
  #failure: MedallionError | undefined;
  #closed = false;

  constructor(broker: Broker, run: RunHandle, code: string) {
    this.#broker = broker;
    this.#run = run;
    this.#code = code;
    this.#queue = openQueue(broker, run.id);
  }

  /** With a local worker, this process works on the run too. */
  async start(localWorker: LocalWorker | undefined): Promise<void> {
    const broker = this.#broker;
    const { id, signal } = this.#run;
    const report = (message: JobReport): void => this.#onReport(message);
    this.#stops.push(await broker.subscribe(toCoordinator(id), report));
    await broker.promptly(this.#announce().then(() => removeDeadProcesses(broker)));
    const onError = (error: unknown): void => this.#giveUpIfRefused(error);
    this.#own = localWorker && new QueueConsumer(broker, localWorker, { run: id, code: this.#code, report, onError });
    const patience = setInterval(() => this.#countSilence(), heartbeatMs(broker));
    this.#stops.push(
      onHeartbeat(broker, () => this.#reconcile().catch(onError)),
      () => clearInterval(patience),
    );
    signal.addEventListener("abort", () => this.#cancel());
    await broker.promptly(this.#explainWait());
  }

  #announce(): Promise<void> {
    return runsOn(this.#broker).announce(this.#run.id, { code: this.#code, cancelled: this.#run.signal.aborted });
  }

  #notifyWorkers(): void {
    const update: RunUpdate = { run: this.#run.id, code: this.#code, cancelled: this.#run.signal.aborted };
    this.#broker.publish(TO_WORKERS, update);
    this.#own?.wake();
  }

  async execute(job: Job, emit: JobHooks["emit"]): Promise<StepResult> {
    const { id: run, signal } = this.#run;
    const held: Release[] = [];
    const release = (): void => {
      for (const each of held) each();
    };
    try {
      // Workers enforce the pool. This only keeps jobs that could not begin from filling the window.
      if (job.pool) held.push(await this.#pools.take({ ...job.pool, run }, signal, () => {}));
      held.push(await this.#window.take(run, signal));
      signal.throwIfAborted();
      if (this.#failure) return failedResult(job.request, this.#failure);
      const onEvent: typeof emit = (event) => {
        if (event.type === "staged") release();
        emit(event);
      };
      return await new Promise((resolve) => {
        const id = `job${this.#count++}`;
        this.#inFlight.set(id, { job, emit: onEvent, resolve, started: false, wasAbsent: false });
        this.#send(id);
      });
    } catch {
      return blockedResult(job.request);
    } finally {
      release();
    }
  }

  /** Jobs that become ready together go in one request. If it fails, `#reconcile` finds them absent. */
  #send(id: string): void {
    if (this.#unsent.push(id) > 1) return;
    setImmediate(() => {
      const jobs = this.#unsent.flatMap((jobId) => {
        const data = this.#inFlight.get(jobId)?.job;
        return data ? { name: data.request.asset, data, opts: { jobId } } : [];
      });
      this.#unsent = [];
      if (jobs.length > 0)
        this.#queue.addBulk(jobs).then(
          () => this.#notifyWorkers(),
          (error: unknown) => this.#giveUpIfRefused(error),
        );
    });
  }

  #onReport(report: JobReport): void {
    const entry = this.#inFlight.get(report.job);
    if (!entry) return;
    if ("result" in report) {
      this.#settle(report.job, report.result);
      return;
    }
    if (report.event.type === "started") {
      entry.started = true;
      this.#run.waiting(undefined);
    }
    entry.emit(report.event);
  }

  #settle(id: string, result: StepResult): void {
    this.#inFlight.get(id)?.resolve(result);
    this.#inFlight.delete(id);
  }

  /** A job that is gone with no result was wiped, or its result was lost. It is safe to repeat: a step that committed is skipped. */
  async #reconcile(): Promise<void> {
    await this.#announce();
    const entries = [...this.#inFlight];
    const present = await Promise.all(entries.map(([id]) => this.#broker.redis.exists(this.#queue.toKey(id))));
    for (const [index, [id, entry]] of entries.entries()) {
      const isLost = !present[index] && entry.wasAbsent;
      entry.wasAbsent = !present[index] && !isLost;
      if (isLost && this.#broker.isConnected && !this.#run.signal.aborted) this.#send(id);
    }
    // Deleting a queue pauses it first, and whoever took this run for dead may have got no further.
    if ((await this.#queue.isPaused()) && !this.#closed) await this.#queue.resume();
    this.#own?.wake();
    await this.#explainWait();
    this.#silentBeats = 0;
  }

  async #explainWait(): Promise<void> {
    if (this.#own) return this.#run.waiting(undefined);
    const workers = [...(await workersOn(this.#broker).list()).alive.values()];
    if (workers.some(({ code }) => code === this.#code)) return this.#run.waiting(undefined);
    const { branch } = this.#broker;
    this.#run.waiting(
      workers.length === 0
        ? `no worker is alive. Start one with "medallion worker${branch ? ` --branch ${branch}` : ""}", on the same Redis and the same lake path`
        : `the code of every live worker (${workers.length}) differs from this run's. Restart them on the same code`,
    );
  }

  #giveUp(failure: MedallionError): void {
    this.#failure ??= failure;
    this.#own?.cancel();
    for (const [id, { job }] of this.#inFlight) this.#settle(id, failedResult(job.request, this.#failure));
  }

  #giveUpIfRefused(error: unknown): void {
    if (isRefusal(error)) this.#giveUp(this.#broker.refused(error));
  }

  #countSilence(): void {
    if (!this.#broker.isConnected) this.#run.waiting(`Redis at ${this.#broker.address} is not answering`);
    if (++this.#silentBeats * heartbeatMs(this.#broker) <= Math.max(PATIENCE * this.#broker.timeoutMs, 10_000)) return;
    this.#giveUp(this.#broker.unreachable(`no answer for ${(PATIENCE * this.#broker.timeoutMs) / 1000} s`));
  }

  #cancel(): void {
    this.#own?.cancel();
    this.#announce().catch(() => {});
    this.#notifyWorkers();
    for (const [id, { job, started }] of this.#inFlight) if (!started) this.#settle(id, blockedResult(job.request));
    const timer = setTimeout(() => {
      for (const [id, { job }] of this.#inFlight) this.#settle(id, failedResult(job.request, this.#run.signal.reason));
    }, CANCEL_WITHIN_MS);
    this.#stops.push(() => clearTimeout(timer));
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const stop of this.#stops) stop();
    // Anything that this process still has running is a duplicate of a step that has ended.
    this.#own?.cancel();
    await this.#own?.drain();
    await settledWithin(deleteRun(this.#broker, this.#run.id, this.#queue), LAST_WORD_MS);
  }
}
