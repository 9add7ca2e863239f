import { randomUUID } from "node:crypto";
import { isMedallionError, type MedallionError } from "../../../errors.js";
import { settledWithin } from "../../../project/abort.js";
import type { StepResult } from "../../../step/step-types.js";
import type { LocalWorker } from "../local-worker.js";
import type { Broker } from "./broker.js";
import { onHeartbeat, type RunUpdate, runsOn, TO_WORKERS, workersOn } from "./protocol.js";
import { QueueConsumer } from "./queue-consumer.js";
import { deleteOrphanedQueues, removeDeadProcesses } from "./run-queue.js";

/** Under the ten seconds that Docker allows between SIGTERM and SIGKILL, with time left to hand back. */
const FINISH_WITHIN_MS = 5000;

export interface WorkerEvents {
  onResult(run: string, result: StepResult): void;
  /** A run that this worker passes over, because its code differs. */
  onOtherCode(run: string): void;
  /** It can run no more bodies, since the code on disk is no longer its own. */
  onOutdated(error: MedallionError): void;
}

/** What `medallion worker` is: a consumer for each live run of the same code. */
export class QueueWorker {
  readonly #id = randomUUID();
  readonly #broker: Broker;
  readonly #localWorker: LocalWorker;
  readonly #code: string;
  readonly #events: WorkerEvents;
  readonly #consumers = new Map<string, QueueConsumer>();
  readonly #draining = new Map<QueueConsumer, string>();
  readonly #passedOver = new Set<string>();
  readonly #stops: (() => void)[] = [];
  #stopping = false;
  #sweptAt = Date.now();
  #announcedAt = -Infinity;

  constructor(broker: Broker, localWorker: LocalWorker, code: string, events: WorkerEvents) {
    this.#broker = broker;
    this.#localWorker = localWorker;
    this.#code = code;
    this.#events = events;
  }

  /** False once runs would take it for dead, because Redis has not heard from it. */
  get isTakingSteps(): boolean {
    return !this.#stopping && performance.now() - this.#announcedAt < this.#broker.timeoutMs;
  }

  async start(): Promise<void> {
    await this.#localWorker.runner.warmUp();
    this.#stops.push(await this.#broker.subscribe<RunUpdate>(TO_WORKERS, (update) => this.#follow(update)));
    await this.#broker.promptly(this.#sync());
    this.#stops.push(onHeartbeat(this.#broker, () => this.#sync()));
    // A child that died is replaced while there is no hurry, and that shows whether its code is still ours.
    const revive = (): Promise<void> =>
      this.#localWorker.runner.warmUp().catch((error: unknown) => {
        if (isMedallionError(error) && error.code === "CODE_MISMATCH") this.#events.onOutdated(error);
      });
    this.#stops.push(onHeartbeat(this.#broker, revive));
  }

  #follow({ run, code, cancelled }: RunUpdate): void {
    if (code !== this.#code) {
      if (!this.#passedOver.has(run)) this.#events.onOtherCode(run);
      this.#passedOver.add(run);
    } else if (cancelled) {
      this.#consumers.get(run)?.cancel();
      // After a wipe, a live run is taken for dead until it next announces itself.
      for (const [consumer, id] of this.#draining) if (id === run) consumer.cancel();
    } else if (this.#consumers.has(run)) {
      this.#consumers.get(run)?.wake();
    } else if (!this.#stopping) {
      this.#consumers.set(
        run,
        new QueueConsumer(this.#broker, this.#localWorker, { run, code, onResult: this.#events.onResult }),
      );
    }
  }

  /** Makes up for lost messages, and for a Redis that was wiped. */
  async #sync(): Promise<void> {
    await workersOn(this.#broker).announce(this.#id, { code: this.#code });
    this.#announcedAt = performance.now();
    const known = [...this.#consumers];
    const { alive, dead } = await runsOn(this.#broker).list();
    for (const [run, presence] of alive) this.#follow({ run, ...presence });
    for (const run of this.#passedOver) if (!alive.has(run)) this.#passedOver.delete(run);
    for (const [run, consumer] of known.filter(([id]) => !alive.has(id))) {
      // Steps whose coordinator has died are still finished: the next run will want them.
      this.#consumers.delete(run);
      this.#draining.set(consumer, run);
      void consumer.drain().then(() => this.#draining.delete(consumer));
    }
    if (dead.length > 0) await removeDeadProcesses(this.#broker);
    if (Date.now() - this.#sweptAt < this.#broker.timeoutMs) return;
    this.#sweptAt = Date.now();
    // Not awaited: a Redis that others fill may take long to scan, and this worker has to go on announcing itself.
    deleteOrphanedQueues(this.#broker).catch(() => {});
  }

  /** Gives running steps a short time to finish, and returns the rest to the queue. */
  async stop(): Promise<void> {
    this.#stopping = true;
    for (const stop of this.#stops) stop();
    const withdrawn = settledWithin(workersOn(this.#broker).withdraw(this.#id), 1000);
    const consumers = [...this.#consumers.values(), ...this.#draining.keys()];
    const drained = Promise.all(consumers.map((consumer) => consumer.drain()));
    if (!(await settledWithin(drained, FINISH_WITHIN_MS))) for (const consumer of consumers) consumer.handBack();
    await Promise.all([drained, withdrawn]);
  }
}
