import type { StepResult } from "../step/step-types.js";
import type { QueueStats } from "./records/run-record.js";
import type { Job, JobHooks } from "./workers/job.js";
import { LocalLeases } from "./workers/leases.js";
import type { LocalWorker } from "./workers/local-worker.js";

export interface RunHandle {
  readonly id: string;
  readonly signal: AbortSignal;
  /** Reports why the run is waiting. Undefined means that the wait is over. */
  waiting(reason: string | undefined): void;
}

/** Sends one run's jobs to workers, and brings back their results. */
export interface Channel {
  /** Never rejects. A job that is cancelled before it begins is `blocked`. */
  execute(job: Job, emit: JobHooks["emit"]): Promise<StepResult>;
  close(): Promise<void>;
}

/** Gets ready jobs to a worker: directly, or through Redis. A run behaves the same with either. */
export interface Executor {
  /** Rejects if it cannot take jobs, so that a run is refused before it begins. */
  connect(): Promise<void>;
  open(run: RunHandle): Promise<Channel>;
  stats(): Promise<QueueStats>;
  close(): Promise<void>;
}

/** Without Redis: hands each job straight to this process's worker. */
export class LocalExecutor implements Executor {
  readonly #localWorker: LocalWorker;
  readonly #leases = new LocalLeases();
  readonly #queued = new Set<Job>();

  constructor(localWorker: LocalWorker) {
    this.#localWorker = localWorker;
  }

  async open({ signal }: RunHandle): Promise<Channel> {
    return {
      execute: (job, emit) => {
        this.#queued.add(job);
        const onEvent: typeof emit = (event) => {
          if (event.type === "started") this.#queued.delete(job);
          emit(event);
        };
        return this.#localWorker
          .run(job, { signal, emit: onEvent }, this.#leases)
          .finally(() => this.#queued.delete(job));
      },
      close: async () => {},
    };
  }

  async stats(): Promise<QueueStats> {
    return { depth: this.#queued.size, workers: 0 };
  }

  async connect(): Promise<void> {}

  async close(): Promise<void> {}
}
