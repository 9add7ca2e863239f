import type { Progress } from "../../define/body.js";
import type { Graph } from "../../define/graph.js";
import { MedallionError } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { describeAhead } from "../../step/describe-ahead.js";
import { failureLine } from "../../step/failure/stack.js";
import { buildStep } from "../../step/step.js";
import { failedResult } from "../../step/step-result.js";
import type { StepResult } from "../../step/step-types.js";
import { type Job, type JobHooks, type StepRunner, timedOut } from "./job.js";
import { jobCode } from "./job-code.js";

const PROGRESS_EVERY_MS = 200;
const SETTLE_AFTER_MS = 2000;

/** A body may report each row, so only the latest report of each moment is passed on. */
function progressReporter({ emit }: JobHooks): { report(progress: Progress): void; stop(): void } {
  let timer: NodeJS.Timeout | undefined;
  let latest: Progress | undefined;
  const send = (): void => {
    timer = latest && setTimeout(send, PROGRESS_EVERY_MS).unref();
    if (latest) emit({ type: "progress", progress: latest });
    latest = undefined;
  };
  return {
    report({ done, total, label }) {
      latest = {
        done: Number(done),
        total: total === undefined ? total : Number(total),
        label: label?.toString().slice(0, 200),
      };
      if (!timer) send();
    },
    stop: () => clearTimeout(timer),
  };
}

export class InProcessRunner implements StepRunner {
  readonly #project: Project;
  #settling: NodeJS.Timeout | undefined;
  #lookingAhead: Promise<void> = Promise.resolve();

  constructor(project: Project) {
    this.#project = project;
  }

  async run({ request, code, timeoutMs, next = [] }: Job, hooks: JobHooks): Promise<StepResult> {
    const { signal, emit } = hooks;
    const controller = new AbortController();
    const cancel = (): void => controller.abort(signal.reason);
    if (signal.aborted) cancel();
    signal.addEventListener("abort", cancel);
    const startTimer = (): NodeJS.Timeout | undefined =>
      timeoutMs === undefined ? undefined : setTimeout(() => controller.abort(timedOut(timeoutMs)), timeoutMs);
    let timer = startTimer();
    const progress = progressReporter(hooks);
    let lookAhead: NodeJS.Immediate | undefined;
    try {
      const graph = await this.#project.graph();
      const asset = graph.find(request.asset);
      if (!asset) {
        throw new MedallionError("CODE_MISMATCH", "it was switched off or removed after the run was planned.");
      }
      if (jobCode(this.#project, asset) !== code) {
        throw new MedallionError(
          "CODE_MISMATCH",
          "its definition has changed, or the columns of an input have, since the run was planned. Start another run.",
        );
      }
      // Once the step has to wait for something. One that has nothing to do is over by then.
      lookAhead = setImmediate(() => this.#lookAhead(graph, next));
      return await buildStep(this.#project, asset, request, {
        signal: controller.signal,
        log: (level, message) => emit({ type: "log", level, message }),
        progress: progress.report,
        staged: () => {
          clearTimeout(timer);
          emit({ type: "staged" });
        },
        unstaged: () => {
          timer = startTimer();
          emit({ type: "unstaged" });
        },
      });
    } catch (error) {
      emit({ type: "log", level: "error", message: failureLine(error) });
      return failedResult(request, error);
    } finally {
      clearImmediate(lookAhead);
      clearTimeout(timer);
      progress.stop();
      signal.removeEventListener("abort", cancel);
      // A worker is not told when a run ends, so it writes its tables' summaries once it is idle.
      clearTimeout(this.#settling);
      this.#settling = setTimeout(() => this.#project.settle(), SETTLE_AFTER_MS).unref();
    }
  }

  /** One query at a time, so that the steps that are running keep the other threads. */
  #lookAhead(graph: Graph, keys: readonly string[]): void {
    for (const asset of keys.flatMap((key) => graph.find(key) ?? []))
      this.#lookingAhead = this.#lookingAhead.then(() => describeAhead(this.#project, asset));
  }

  async warmUp(): Promise<void> {}

  async close(): Promise<void> {
    clearTimeout(this.#settling);
    await this.#lookingAhead;
  }
}
