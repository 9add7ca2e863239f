import { isAsset } from "../../define/asset.js";
import type { LogLevel, Progress } from "../../define/body.js";
import { digest } from "../../define/digest.js";
import { Graph } from "../../define/graph.js";
import { FORMAT } from "../../delta/ledger-format.js";
import { MedallionError } from "../../errors.js";
import { codeId } from "../../project/code-version/code-version.js";
import type { Project } from "../../project/project.js";
import type { StepRequest, StepResult } from "../../step/step-types.js";

/** One try at one step, as plain data. */
export interface Job {
  readonly request: StepRequest;
  /** The asset's code version where the run was planned. */
  readonly code: string;
  readonly pool: { readonly name: string; readonly limit: number } | undefined;
  readonly timeoutMs: number | undefined;
  /** How many workers may die while they run it, before it fails. */
  readonly mostLosses: number;
  /** A few of the assets that wait for it. Whoever runs it may get ready for those meanwhile. */
  readonly next?: readonly string[];
}

export type JobEvent =
  | { readonly type: "started" }
  /** Only the commit is left. */
  | { readonly type: "staged" }
  /** The commit lost a race, so the work begins again, with its whole timeout. */
  | { readonly type: "unstaged" }
  | { readonly type: "log"; readonly level: LogLevel; readonly message: string }
  | { readonly type: "progress"; readonly progress: Progress };

export interface JobHooks {
  readonly signal: AbortSignal;
  emit(event: JobEvent): void;
}

/** Builds a job's step as soon as it is called: in this process, or in a child. */
export interface StepRunner {
  /** Never rejects. */
  run(job: Job, hooks: JobHooks): Promise<StepResult>;
  /** Gets ready for the first job. */
  warmUp(): Promise<void>;
  close(): Promise<void>;
}

export function timedOut(timeoutMs: number): MedallionError {
  return new MedallionError(
    "TIMEOUT",
    `it took longer than its timeout of ${timeoutMs / 1000} s. Raise timeout, or make the step smaller.`,
  );
}

/** A digest of all of a project's declared code. Only workers that agree on it take a run's steps. */
export function projectCode(project: Project): string {
  const { assets } = new Graph((project.config.assets as readonly unknown[]).filter(isAsset));
  const codes = assets.map((asset) => `${asset.key}=${codeId(project.codeOf(asset))}`);
  return digest(`${FORMAT} ${codes.sort().join()}`).slice(0, 12);
}
