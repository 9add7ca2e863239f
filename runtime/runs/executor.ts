import type { StepResult } from "../step/step-types.js";
import type { QueueStats } from "./records/run-record.js";
import type { Job, JobHooks } from "./workers/job.js";
import { LocalLeases } from "./workers/leases.js";
import type { LocalWorker } from "./workers/local-worker.js";

export interface RunHandle {
  readonly id: string;
  readonly signal: AbortSignal;
  /** Says why nothing is happening; or, with undefined, that something is again. */
  waiting(reason: string | undefined): void;
}

/** One run's way to its workers. */
export interface Channel {
  /** Never rejects. A job that is cancelled before it begins is `blocked`. */
  execute(job: Job, emit: JobHooks["emit"]): Promise<StepResult>;
  close(): Promise<void>;
}

/** Carries out jobs whose inputs are ready. The scheduler is the same whichever one it is given. */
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
