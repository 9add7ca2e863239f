import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { MedallionError, toMedallionError } from "../../errors.js";
import { packageRoot } from "../../package-root.js";
import { settledWithin } from "../../project/abort.js";
import { MAIN } from "../../project/branch-place.js";
import { ownerOf } from "../../project/hooks.js";
import type { Project } from "../../project/project.js";
import { noAnswer } from "../../project/user-code.js";
import type { StepResult } from "../../step/step-types.js";
import { onStall } from "../hooks/stalls.js";
import type { RunError } from "../records/run-record.js";
import { type Job, type JobEvent, type JobHooks, projectCode, timedOut } from "./job.js";

export type ToStepProcess =
  { readonly id: number; readonly job: Job } | { readonly id: number; readonly abort: RunError };

export type FromStepProcess =
  | { readonly ready: string }
  | { readonly refused: RunError }
  | { readonly id: number; readonly event: JobEvent }
  | { readonly id: number; readonly result: StepResult };

/** The process ended while it ran a job. */
export interface Crash {
  readonly error: MedallionError;
  /** `unknown`: several bodies were running, and any may be the cause. `other`: this job was not the cause. */
  readonly causedBy: "this-job" | "unknown" | "other";
}

interface Pending {
  readonly asset: string;
  readonly emit: JobHooks["emit"];
  readonly resolve: (outcome: StepResult | Crash) => void;
  staged: boolean;
}

/** How long a body may ignore a time-out or a cancellation, as a busy loop does, before its process is killed. */
const KILL_AFTER_MS = 5000;
const CLOSE_WITHIN_MS = 10_000;

/** A child process that loads the project's config, and runs bodies. */
export class StepProcess {
  /** Rejects if it could not load the very code that this process has. */
  readonly ready: Promise<void>;
  alive = true;
  readonly #child: ChildProcess;
  readonly #exited: Promise<void>;
  readonly #pending = new Map<number, Pending>();
  #killedFor: { id: number; error: MedallionError } | undefined;
  #count = 0;

  constructor(project: Project, file: string) {
    const args = ["--config", file, "--lake", project.lake.location, "--branch", project.branch ?? MAIN];
    // What bodies print goes to standard error, and cannot spoil JSON output.
    this.#child = fork(join(packageRoot(), "dist", "step-process.js"), args, {
      stdio: ["ignore", 2, 2, "ipc", "pipe"],
      execArgv: [],
    });
    onStall(this.#child, (owner) => this.#onStall(owner, project.observeTimeoutMs));
    const ending = new Promise<string>((resolve) => {
      this.#child.once("exit", (status, signal) =>
        resolve(signal ? `was killed by ${signal}` : `exited with status ${status}`),
      );
      this.#child.on(
        "error",
        (error) => this.#child.pid === undefined && resolve(`could not be started (${error.message})`),
      );
    });
    this.#exited = ending.then((how) => this.#onExit(how));
    this.ready = new Promise((resolve, reject) => {
      this.#child.on("message", (message: FromStepProcess) => {
        if ("id" in message) return this.#onMessage(message);
        if ("ready" in message && message.ready === projectCode(project)) return resolve();
        const detail = "refused" in message ? ` It no longer loads: ${message.refused.message}` : "";
        reject(
          new MedallionError(
            "CODE_MISMATCH",
            `the project's code has changed since this process started. Start it again.${detail}`,
          ),
        );
        this.#child.kill("SIGKILL");
      });
      void ending.then((how) =>
        reject(new MedallionError("PROCESS_CRASHED", `the process for its body ${how} while it was starting.`)),
      );
    });
    this.ready.catch(() => {});
  }

  get wasToldToStop(): boolean {
    return this.#child.signalCode === "SIGINT" || this.#child.signalCode === "SIGTERM";
  }

  #onMessage(message: Extract<FromStepProcess, { id: number }>): void {
    const pending = this.#pending.get(message.id);
    if (!pending) return;
    if ("result" in message) {
      this.#pending.delete(message.id);
      pending.resolve(message.result);
      return;
    }
    pending.emit(message.event);
  }

  /** An `observe` has held the process for all its time. If several partitions may be the cause, none is blamed yet. */
  #onStall(owner: string, limitMs: number): void {
    const { message } = noAnswer(limitMs);
    const [suspect, ...others] = [...this.#pending].filter(
      ([, { asset }]) => ownerOf({ kind: "observe", asset }) === owner,
    );
    if (!suspect) process.emitWarning(`Code left running by ${owner} held its process: ${message}.`);
    else if (others.length === 0) {
      const error = new MedallionError("OBSERVE_FAILED", `its source could not be observed: ${message}`);
      this.#killedFor ??= { id: suspect[0], error };
    }
    this.#child.kill("SIGKILL");
  }

  #onExit(how: string): void {
    this.alive = false;
    const error = new MedallionError(
      "PROCESS_CRASHED",
      `the process that ran its body ${how}. Look at what it printed, and at the machine's memory.`,
    );
    const running = [...this.#pending.values()].filter(({ staged }) => !staged).length;
    for (const [id, { resolve, staged }] of this.#pending) {
      if (this.#killedFor)
        resolve(
          id === this.#killedFor.id
            ? { error: this.#killedFor.error, causedBy: "this-job" }
            : { error, causedBy: "unknown" },
        );
      else resolve({ error, causedBy: staged ? "other" : running === 1 ? "this-job" : "unknown" });
    }
    this.#pending.clear();
  }

  #send(message: ToStepProcess): void {
    // A message to a process that has just died is answered by its exit.
    this.#child.send(message, () => {});
  }

  /** Call it once `ready` has resolved. */
  run(job: Job, { signal, emit }: JobHooks): Promise<StepResult | Crash> {
    if (!this.alive)
      return Promise.resolve({
        error: new MedallionError("PROCESS_CRASHED", "the process for its body has ended."),
        causedBy: "other",
      });
    const id = this.#count++;
    const timers: NodeJS.Timeout[] = [];
    const killAfter = (delay: number, error: MedallionError): NodeJS.Timeout => {
      const timer = setTimeout(() => {
        this.#killedFor ??= { id, error };
        this.#child.kill("SIGKILL");
      }, delay + KILL_AFTER_MS);
      timers.push(timer);
      return timer;
    };
    const setDeadline = (): NodeJS.Timeout | undefined =>
      job.timeoutMs === undefined ? undefined : killAfter(job.timeoutMs, timedOut(job.timeoutMs));
    const abort = (): void => {
      const error = toMedallionError(signal.reason, "CANCELLED");
      this.#send({ id, abort: { code: error.code, message: error.message } });
      killAfter(0, error);
    };
    return new Promise<StepResult | Crash>((resolve) => {
      let deadline = setDeadline();
      const onEvent: Pending["emit"] = (event) => {
        if (event.type === "staged" || event.type === "unstaged") {
          pending.staged = event.type === "staged";
          clearTimeout(deadline);
          if (!pending.staged) deadline = setDeadline();
        }
        emit(event);
      };
      const pending: Pending = { asset: job.request.asset, emit: onEvent, resolve, staged: false };
      this.#pending.set(id, pending);
      this.#send({ id, job });
      if (signal.aborted) abort();
      signal.addEventListener("abort", abort);
    }).finally(() => {
      timers.forEach(clearTimeout);
      signal.removeEventListener("abort", abort);
    });
  }

  async close(): Promise<void> {
    if (this.#count === 0) this.#child.kill("SIGKILL");
    else if (this.#child.connected) this.#child.disconnect();
    if (!(await settledWithin(this.#exited, CLOSE_WITHIN_MS))) this.#child.kill("SIGKILL");
    await this.#exited;
  }
}
