import type { LogLine, RunOptions, RunRecord, RunSummary, ScheduleRecord } from "../../runtime/api/internal.js";
import type { ParamView, Reason } from "./assets.js";

export type { RunStatus, RunSummary, StepProgress, StepRecord as StepView } from "../../runtime/api/internal.js";
export type RunView = RunRecord;
export type ScheduleView = ScheduleRecord;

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

export interface RunsView {
  /** Newest first. */
  readonly runs: readonly RunSummary[];
}

export interface LogsView {
  readonly lines: readonly LogLine[];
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

export interface SchedulesView {
  readonly schedules: readonly ScheduleView[];
}
