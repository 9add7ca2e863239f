import type { Project } from "../../../project/project.js";
import type { Channel, Executor, RunHandle } from "../../executor.js";
import type { QueueStats } from "../../records/run-record.js";
import { projectCode } from "../job.js";
import type { LocalWorker } from "../local-worker.js";
import { Broker } from "./broker.js";
import { queuePrefix, runsOn, workersOn } from "./protocol.js";

/** With Redis: through BullMQ, to any worker. With a local worker, this process works on its own runs too. */
export class QueueExecutor implements Executor {
  readonly #project: Project;
  readonly #url: string;
  readonly #localWorker: LocalWorker | undefined;
  #broker: Promise<Broker> | undefined;

  constructor(project: Project, url: string, localWorker: LocalWorker | undefined) {
    this.#project = project;
    this.#url = url;
    this.#localWorker = localWorker;
  }

  #connected(): Promise<Broker> {
    this.#broker ??= Broker.connect(this.#project, this.#url).catch((error: unknown) => {
      this.#broker = undefined;
      throw error;
    });
    return this.#broker;
  }

  async connect(): Promise<void> {
    const broker = await this.#connected();
    await broker.promptly(broker.redis.ping());
  }

  async open(run: RunHandle): Promise<Channel> {
    // BullMQ is slow to load, and a run with nothing to do never comes here.
    const [broker, { QueueChannel }] = await Promise.all([this.#connected(), import("./queue-channel.js")]);
    const channel = new QueueChannel(broker, run, projectCode(this.#project));
    try {
      await channel.start(this.#localWorker);
      return channel;
    } catch (error) {
      await channel.close();
      throw error;
    }
  }

  async stats(): Promise<QueueStats> {
    const broker = await this.#connected();
    const count = async (): Promise<QueueStats> => {
      const [runs, workers] = await Promise.all([runsOn(broker).list(), workersOn(broker).list()]);
      const waiting = await Promise.all(
        [...runs.alive.keys()].map((run) => broker.redis.llen(`${queuePrefix(broker)}:${run}:wait`)),
      );
      return { depth: waiting.reduce((sum, length) => sum + length, 0), workers: workers.alive.size };
    };
    return broker.promptly(count());
  }

  async close(): Promise<void> {
    (await this.#broker?.catch(() => undefined))?.close();
  }
}
