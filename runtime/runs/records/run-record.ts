import type { LogLevel } from "../../define/body.js";
import type { UpkeepTask } from "../../define/operations.js";
import type { ErrorCode } from "../../errors.js";
import type { Reason } from "../../ledger/reason.js";
import type { StepResult } from "../../step/step-types.js";
import type { RecordedOptions } from "../run-options.js";

/** How runs and schedules are told, whichever process they are in. Times are ISO text. */

export type RunStatus = "queued" | "running" | "succeeded" | "failed" | "cancelled";

export interface RunError {
  /** The stable name of the failure. */
  readonly code: ErrorCode;
  /** Names the cause, and says what to do. */
  readonly message: string;
}

/** What a body last said of how far it has got. */
export interface StepProgress {
  readonly done: number;
  readonly total?: number | undefined;
  readonly label?: string | undefined;
  /** The time left, once there is a pace to judge by. */
  readonly etaMs?: number | undefined;
}

/** A step that has ended also has all the members of its result. */
export interface StepRecord extends Partial<Omit<StepResult, "asset" | "partition">> {
  readonly asset: string;
  readonly partition: string | null;
  readonly state: "waiting" | "running" | "ended";
  readonly reasons: readonly Reason[];
  readonly attempts: number;
  readonly startedAt: string | null;
  readonly endedAt: string | null;
  readonly progress?: StepProgress | undefined;
}

export interface RunSummary {
  readonly id: string;
  /** `queued` until its first step begins. */
  readonly status: RunStatus;
  /** `cli`, `api`, `schedule:NAME`, or the name of a token. */
  readonly startedBy: string;
  /** The schedule that it ran for: at a tick, by "Run now", or as a retry of either. */
  readonly schedule?: string | undefined;
  /** The id of the run that it retries. */
  readonly retryOf?: string | undefined;
  readonly options: RecordedOptions;
  readonly startedAt: string;
  readonly endedAt: string | null;
  readonly counts: { readonly total: number; readonly ended: number; readonly failed: number };
  /** Why nothing is happening, as when no worker is alive. */
  readonly waiting?: string | undefined;
  readonly etaMs?: number | undefined;
  /** Why the run as a whole failed, where no step says. */
  readonly error?: RunError | undefined;
}

/** A run as a search gives it. */
export interface FoundRun extends RunSummary {
  /** The first step that failed. In a search by asset, that asset's steps come before the others. */
  readonly failure?:
    | { readonly asset: string; readonly partition: string | null; readonly code: ErrorCode; readonly message: string }
    | undefined;
  /** In a search by asset: how many steps that asset had, and what came of them. */
  readonly ofAsset?:
    | { readonly total: number; readonly written: number; readonly failed: number; readonly blocked: number }
    | undefined;
}

export interface RunRecord extends RunSummary {
  readonly steps: readonly StepRecord[];
}

export interface LogLine {
  /** Its place in the run's log, from 0. */
  readonly sequence: number;
  readonly time: string;
  readonly asset: string | null;
  readonly partition: string | null;
  readonly level: LogLevel;
  readonly message: string;
}

export interface ScheduleRecord {
  readonly name: string;
  /** One of these two is set. */
  readonly cron: string | null;
  readonly every: string | null;
  readonly timezone: string;
  readonly select: readonly string[];
  /** What it runs in place of a build. */
  readonly upkeep?: readonly UpkeepTask[] | undefined;
  readonly paused: boolean;
  /** Null while it is paused. */
  readonly nextTick: string | null;
  readonly lastTick: string | null;
  /** The last run that it started. One with no steps leaves no other record. */
  readonly lastRun: { readonly id: string; readonly status: RunStatus; readonly steps: number | null } | null;
}

export interface QueueStats {
  /** Steps that are ready, and that no worker has begun. */
  readonly depth: number;
  /** Live `medallion worker` processes. */
  readonly workers: number;
}

export const SCHEDULE_PREFIX = "schedule:";

/** The schedule whose tick started a run. Older records name it only in this way. */
export function scheduleIn(startedBy: string): string | undefined {
  return startedBy.startsWith(SCHEDULE_PREFIX) ? startedBy.slice(SCHEDULE_PREFIX.length) : undefined;
}

export function isOver(status: RunStatus): boolean {
  return status !== "queued" && status !== "running";
}
