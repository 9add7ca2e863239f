import type { StepResult } from "../../runtime/build/step-types.js";
import type { LogLevel } from "../../runtime/define/body.js";
import type { RunOptions } from "../../runtime/schedule/run-options.js";
import type { ParamView, Reason } from "./assets.js";
import type { Problem } from "./session.js";

/** The options of `materialize`. An empty one is "Materialize stale". */
export type RunRequest = RunOptions;

export interface Started {
  readonly id: string;
}

export interface PlanView {
  readonly stepCount: number;
  /** Each after those that it needs. */
  readonly assets: readonly {
    readonly asset: string;
    readonly stepCount: number;
    /** The first 50. */
    readonly steps: readonly { readonly partition: string | null; readonly reasons: readonly Reason[] }[];
  }[];
  /** Assets that may get more steps once the table that supplies their keys has been built. */
  readonly awaitingKeys: readonly string[];
  /** The parameters that this request can set. */
  readonly params: readonly ParamView[];
}

export type RunStatus = "queued" | "running" | "succeeded" | "failed" | "cancelled";

/** `waiting` for its inputs, `queued` for a worker, `running`, or how it ended. */
export type StepState = "waiting" | "queued" | "running" | StepResult["outcome"];

export interface RunSummary {
  readonly id: string;
  readonly status: RunStatus;
  readonly startedBy: string;
  readonly options: RunRequest;
  readonly startedAt: string;
  readonly endedAt: string | null;
  /** Why nothing is moving, as that no worker is alive. */
  readonly waiting: string | null;
  readonly etaMs: number | null;
  /** `done` counts every step that has ended, the failed ones too. */
  readonly counts: { readonly total: number; readonly done: number; readonly failed: number };
  /** Why the run as a whole failed, where no step says. */
  readonly error?: Problem | undefined;
}

export interface StepProgress {
  readonly done: number;
  readonly total?: number | undefined;
  readonly label?: string | undefined;
  readonly etaMs?: number | undefined;
}

/** The fields of a `StepResult` appear once it has ended. */
export interface StepView extends Partial<Omit<StepResult, "asset" | "partition">> {
  readonly asset: string;
  readonly partition: string | null;
  readonly state: StepState;
  readonly reasons: readonly Reason[];
  readonly startedAt: string | null;
  readonly endedAt: string | null;
  readonly progress?: StepProgress | undefined;
}

export interface RunView extends RunSummary {
  readonly steps: readonly StepView[];
}

export interface RunsView {
  /** Newest first. */
  readonly runs: readonly RunSummary[];
}

export interface LogsView {
  readonly lines: readonly {
    readonly sequence: number;
    readonly at: string;
    readonly level: LogLevel;
    readonly asset: string | null;
    readonly partition: string | null;
    readonly message: string;
  }[];
  /** Pass it as `after` to get only what is new. */
  readonly last: number;
}

export interface ArtifactsView {
  readonly artifacts: readonly {
    readonly asset: string;
    readonly partition: string | null;
    readonly name: string;
    /** An image can go in an `<img>`. The rest, HTML too, is served as plain text or as a download. */
    readonly kind: "image" | "text" | "file";
    /** Relative to the page's base. */
    readonly url: string;
  }[];
}

export interface ScheduleView {
  readonly name: string;
  /** One of these two is set. */
  readonly cron: string | null;
  readonly every: string | null;
  readonly timezone: string;
  /** Empty means everything. */
  readonly select: readonly string[];
  readonly paused: boolean;
  readonly nextAt: string | null;
  readonly lastAt: string | null;
  readonly lastRun: { readonly id: string; readonly status: RunStatus | null } | null;
}

export interface SchedulesView {
  readonly schedules: readonly ScheduleView[];
}
