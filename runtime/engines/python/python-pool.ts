import { availableParallelism } from "node:os";
import type { Log } from "../../define/body.js";
import { digest } from "../../define/digest.js";
import { MedallionError } from "../../errors.js";
import { interpreterFor } from "./interpreter.js";
import type { PythonRequest, PythonResult } from "./protocol.js";
import type { PythonProcess } from "./python-process.js";

const IDLE_MS = 10_000;

interface Idle {
  readonly key: string;
  readonly python: PythonProcess;
  readonly timer: NodeJS.Timeout;
}

/**
 * Keeps interpreters for a while, so that a backfill starts only as many as run at once. One serves a single version of a
 * single file, since what a step sets in a library stays set.
 */
export class PythonPool {
  readonly #idle = new Set<Idle>();

  #remove(idle: Idle): PythonProcess {
    clearTimeout(idle.timer);
    this.#idle.delete(idle);
    return idle.python;
  }

  #keep(key: string, python: PythonProcess): void {
    const idle: Idle = { key, python, timer: setTimeout(() => this.#remove(idle).end(), IDLE_MS).unref() };
    this.#idle.add(idle);
    const [oldest] = this.#idle;
    if (oldest && this.#idle.size > Math.max(8, availableParallelism())) void this.#remove(oldest).end();
  }

  async run(request: PythonRequest, log: Log, signal: AbortSignal): Promise<PythonResult> {
    if (process.platform === "win32")
      throw new MedallionError("PYTHON_MISSING", "Python steps run on Linux and macOS. On Windows, use WSL.");
    const { PythonProcess } = await import("./python-process.js");
    signal.throwIfAborted();
    const interpreter = interpreterFor(request.root);
    const key = digest(JSON.stringify([interpreter, request.root, request.path, request.sources, process.env]));
    const idle = [...this.#idle].findLast((each) => each.key === key && each.python.isReusable);
    const python = idle ? this.#remove(idle) : new PythonProcess(interpreter);
    try {
      return await python.run(request, log, signal);
    } finally {
      if (python.isReusable) this.#keep(key, python);
      else await python.end();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#idle].map((idle) => this.#remove(idle).end()));
  }
}
