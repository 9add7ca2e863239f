import { availableParallelism } from "node:os";
import { buildStep, stepResult } from "../build/step.js";
import type { StepRequest, StepResult } from "../build/step-types.js";
import type { AssetDefinition } from "../define/asset.js";
import type { Project } from "../project/project.js";
import type { ExecutionHooks, Executor } from "./executor.js";
import { Slots } from "./slots.js";

export function concurrencyOf({ config }: Project): number {
  return config.concurrency ?? Math.max(4, availableParallelism());
}

/** Runs steps in this process, several at a time. */
export class LocalExecutor implements Executor {
  readonly #project: Project;
  readonly #slots: Slots;

  constructor(project: Project) {
    this.#project = project;
    this.#slots = new Slots(concurrencyOf(project));
  }

  async execute(
    asset: AssetDefinition,
    request: StepRequest,
    { signal, started, log }: ExecutionHooks,
  ): Promise<StepResult> {
    const release = await this.#slots.take(request.run);
    try {
      if (signal.aborted) return stepResult(request, { outcome: "blocked", rows: 0, quarantined: 0 });
      started();
      return await buildStep(this.#project, asset, request, { signal, log, staged: release });
    } finally {
      release();
    }
  }

  async close(): Promise<void> {}
}
