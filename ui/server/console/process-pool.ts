import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { MedallionError, packageRoot } from "../../../runtime/api/internal.js";
import { outOfMemory, type QueryAnswer, type QueryJob, type QueryReply } from "./protocol.js";

const MOST_AT_ONCE = 4;
const MOST_WAITING = 32;
const MOST_IDLE = 2;

/** Queries run outside the server, since only ending its process is sure to stop one and to free its memory. */
export class ProcessPool {
  readonly #all = new Set<ChildProcess>();
  readonly #idle = new Set<ChildProcess>();
  readonly #waiting = new Set<() => void>();
  #running = 0;

  #spawn(): ChildProcess {
    // It gets none of the environment's secrets.
    const { PATH, SystemRoot, LD_LIBRARY_PATH } = process.env;
    const child = fork(join(packageRoot(), "dist/query-process.js"), {
      env: { PATH, SystemRoot, LD_LIBRARY_PATH },
      execArgv: [],
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    const forget = (): void => void [this.#all.delete(child), this.#idle.delete(child)];
    this.#all.add(child.on("exit", forget).on("error", forget));
    return child;
  }

  async #takeTurn(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.#running < MOST_AT_ONCE) return void this.#running++;
    if (this.#waiting.size >= MOST_WAITING) {
      throw new MedallionError(
        "BUSY",
        `${MOST_AT_ONCE} queries are running and ${MOST_WAITING} waiting. Try again soon.`,
      );
    }
    await new Promise<void>((resolve, reject) => {
      this.#waiting.add(resolve);
      signal.addEventListener("abort", () => this.#waiting.delete(resolve) && reject(signal.reason));
    });
  }

  #passTurn(): void {
    const [next] = this.#waiting;
    if (!next) this.#running--;
    else if (this.#waiting.delete(next)) next();
  }

  async #ask(job: QueryJob, signal: AbortSignal): Promise<QueryReply> {
    signal.throwIfAborted();
    const [child = this.#spawn()] = this.#idle;
    this.#idle.delete(child);
    const { promise, resolve, reject } = withResolvers<QueryReply & { swollen: boolean }>();
    const aborted = (): void => reject(signal.reason);
    const died = (status: number | null, cause: NodeJS.Signals | null): void =>
      reject(
        cause === "SIGKILL" || cause === "SIGABRT"
          ? new MedallionError("LIMIT_EXCEEDED", outOfMemory(job.engine.memoryLimit))
          : new MedallionError("INTERNAL", `The query's process ended with ${cause ?? `status ${status}`}.`),
      );
    signal.addEventListener("abort", aborted);
    child.on("message", resolve).on("exit", died).on("error", reject).send(job);
    let reusable = false;
    try {
      const reply = await promise;
      reusable = !reply.swollen && this.#idle.size < MOST_IDLE;
      return reply;
    } finally {
      signal.removeEventListener("abort", aborted);
      child.off("message", resolve).off("exit", died).off("error", reject);
      if (reusable) this.#idle.add(child);
      else child.kill("SIGKILL");
    }
  }

  async run(job: QueryJob, signal: AbortSignal): Promise<QueryAnswer> {
    await this.#takeTurn(signal);
    const reply = await this.#ask(job, signal).finally(() => this.#passTurn());
    if ("error" in reply) throw new MedallionError(reply.error.code, reply.error.message);
    return reply.answer;
  }

  close(): void {
    for (const child of this.#all) child.kill("SIGKILL");
  }
}

/** Node 20 lacks `Promise.withResolvers`. */
function withResolvers<T>(): { promise: Promise<T>; resolve(value: T): void; reject(reason: unknown): void } {
  let settlers!: { resolve(value: T): void; reject(reason: unknown): void };
  const promise = new Promise<T>((resolve, reject) => {
    settlers = { resolve, reject };
  });
  return { promise, ...settlers };
}
