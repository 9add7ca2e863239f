import { toMedallionError } from "../../errors.js";
import { untilAborted } from "../../project/abort.js";
import type { Project } from "../../project/project.js";
import { failureLine } from "../../step/failure/stack.js";
import { committedResult, failedResult } from "../../step/step-result.js";
import type { StepResult } from "../../step/step-types.js";
import type { Job, JobHooks, StepRunner } from "./job.js";
import { type Crash, StepProcess } from "./step-process.js";

const MOST_RERUNS = 5;

/**
 * Runs bodies in a child process. This one then stays free to renew locks and answer requests, a busy loop can be
 * stopped, and a body that crashes takes down nothing but its own try.
 */
export class ChildRunner implements StepRunner {
  readonly #project: Project;
  readonly #file: string;
  #shared: StepProcess | undefined;

  constructor(project: Project, file: string) {
    this.#project = project;
    this.#file = file;
  }

  #sharedProcess(): StepProcess {
    if (!this.#shared?.alive) this.#shared = new StepProcess(this.#project, this.#file);
    return this.#shared;
  }

  warmUp(): Promise<void> {
    return this.#sharedProcess().ready;
  }

  async #attempt(job: Job, hooks: JobHooks, alone: boolean): Promise<StepResult | Crash> {
    const child = alone ? new StepProcess(this.#project, this.#file) : this.#sharedProcess();
    try {
      await untilAborted(child.ready, hooks.signal);
      return await child.run(job, hooks);
    } catch (error) {
      // Until it has started it cannot ignore a Ctrl-C, which reaches the whole group.
      if (!child.wasToldToStop) throw error;
      return { error: toMedallionError(error, "PROCESS_CRASHED"), causedBy: "other" };
    } finally {
      if (alone) await child.close();
    }
  }

  async run(job: Job, hooks: JobHooks): Promise<StepResult> {
    const { request } = job;
    try {
      for (let reruns = 0, alone = false; ; reruns++) {
        const outcome = await this.#attempt(job, hooks, alone);
        if ("outcome" in outcome) return outcome;
        const committed = committedResult(
          request,
          (await this.#project.table(request.asset).refresh())?.partitions.get(request.partition),
        );
        if (committed) return committed;
        hooks.signal.throwIfAborted();
        if (outcome.causedBy === "this-job" || reruns === MOST_RERUNS) throw outcome.error;
        // If it is not known which body crashed, each runs again in its own process. That uses none of its retries.
        alone = outcome.causedBy === "unknown";
        hooks.emit({ type: "log", level: "warn", message: "the process that it shared has ended, so it starts again" });
      }
    } catch (error) {
      if (!hooks.signal.aborted) hooks.emit({ type: "log", level: "error", message: failureLine(error) });
      return failedResult(request, error);
    }
  }

  async close(): Promise<void> {
    await this.#shared?.close();
  }
}
