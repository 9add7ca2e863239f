import type { AssetDefinition, Severity } from "../define/asset.js";
import type { Log, LogLevel, Progress } from "../define/body.js";
import type { Partition } from "../define/partitions.js";
import type { TableState } from "../delta/table-state.js";
import type { Session } from "../engines/duckdb/engine.js";
import type { NamedQueries } from "../engines/duckdb/sql-text.js";
import type { DatasetFiles, PythonResult } from "../engines/python/protocol.js";
import type { Diagnosis, ErrorCode } from "../errors.js";
import type { LedgerEntry, PartitionRecord } from "../ledger/ledger.js";
import type { Reason } from "../ledger/reason.js";
import type { ParamValues } from "../plan/params.js";
import type { PlannedStep } from "../plan/plan.js";
import type { BoundsReading } from "../project/period-bounds.js";
import type { Project } from "../project/project.js";
import type { Scratch } from "../project/scratch.js";

/** All that a step needs to know of its run. It is plain data, so any process can carry it out. */
export interface StepRequest
  extends Pick<PlannedStep, "asset" | "partition" | "force" | "fromScratch" | "acceptLoss" | "entryVersion"> {
  /** Ids sort by the time at which their runs began. */
  readonly run: string;
  /** The run's clock, which decides the partition keys. */
  readonly now: number;
  readonly params: ParamValues;
  /** The names of the parameters that the run sets itself. */
  readonly overridden?: readonly string[] | undefined;
  /** Whether a changed source is a reason to build. */
  readonly observe: boolean;
  /** Disregards the checkpoints of earlier runs. */
  readonly restart: boolean;
  /** What the run, or lateness, asks of it though it may be current. */
  readonly demand?: Reason | undefined;
  /** An earlier attempt met a broken DuckDB. */
  readonly isAfterRestart?: boolean | undefined;
}

export interface StepHooks {
  readonly signal: AbortSignal;
  log(level: LogLevel, message: string): void;
  progress(progress: Progress): void;
  /** The work is done, and only the commit is left, which may wait for others to share it. */
  staged(): void;
  /** The commit lost a race, so the work begins again. */
  unstaged(): void;
}

export interface CheckResult {
  /** Its name in the asset's `checks`. */
  readonly name: string;
  /** What a failure of it does. */
  readonly otherwise: Severity;
  /** Whether the rows met it. */
  readonly passed: boolean;
  /** How many rows failed it. For `minRows`, how many are lacking; for `maxDrop`, how many would go. */
  readonly failedRows: number;
  /** Why it did not pass. */
  readonly message?: string | undefined;
}

export interface RowChanges {
  /** How many rows were added. */
  readonly added: number;
  /** How many were changed. */
  readonly updated: number;
  /** How many were deleted. */
  readonly removed: number;
}

/** How a step that had work to do went about it. */
export interface BuildMethod {
  /** `incremental` computed only what follows from the change in its inputs. The rows are those of a full build. */
  readonly method?: "full" | "incremental" | undefined;
  /** Absent if the change was empty, and the step was skipped. */
  readonly incrementalBy?: "append" | "key" | "fold" | undefined;
  /** A sentence that says why it was built in full. */
  readonly whyFull?: string | undefined;
}

/** What became of one partition of one asset in a run. */
export interface StepResult extends BuildMethod {
  /** The asset's key, as `silver.orders`. */
  readonly asset: string;
  /** Null for an unpartitioned asset. */
  readonly partition: string | null;
  /** `unchanged`: it ran, and gave the same rows. `skipped`: its inputs were unchanged. `blocked`: it never began. */
  readonly outcome: "written" | "unchanged" | "skipped" | "failed" | "blocked";
  /** The rows that the partition now holds. 0 if the step failed or was blocked. */
  readonly rows: number;
  /** The rows that this step set aside. After an incremental refresh, those that a full build would have. */
  readonly quarantined: number;
  /** What a write mode other than overwrite did. */
  readonly changes?: RowChanges | undefined;
  /** The Delta version that it committed. */
  readonly version?: number | undefined;
  /** The result of each check that ran. */
  readonly checks?: readonly CheckResult[] | undefined;
  /** Set if it failed. */
  readonly error?:
    | ({
        /** The stable name of the failure. */
        readonly code: ErrorCode;
        /** Names the cause, and says what to do. */
        readonly message: string;
      } & Diagnosis)
    | undefined;
}

/** One attempt at a step, with every version pinned. */
export interface Step {
  readonly project: Project;
  readonly asset: AssetDefinition;
  readonly request: StepRequest;
  readonly partition: Partition | undefined;
  /** Its own table, and its own partition, as it found them. */
  readonly state: TableState | undefined;
  readonly record: PartitionRecord | undefined;
  /** A query for each dependency's slice, by alias, and for `self` and `earlier` if they are used. */
  readonly tables: NamedQueries;
  /** For Python, by alias: the slices that it can read from their tables' own files. */
  readonly plainDatasets?: ReadonlyMap<string, DatasetFiles>;
  /** Set where the body has run already, to tell its columns. */
  readonly pythonResult?: PythonResult;
  readonly bounds: BoundsReading;
  /** Statements that have to run before those queries can. */
  readonly preludes?: readonly string[];
  /** An expression over its columns. A large build writes the rows of each of its values to files of their own. */
  readonly fileRanges?: string | undefined;
  readonly session: Session;
  readonly scratch: Scratch;
  readonly signal: AbortSignal;
  readonly log: Log;
  progress(progress: Progress): void;
  /** What the body runs on, as the ledger will record it. */
  readonly basis: Pick<
    LedgerEntry,
    | "inputs"
    | "token"
    | "location"
    | "files"
    | "day"
    | "columnOrders"
    | "open"
    | "earlier"
    | "localBounds"
    | "serverZone"
  >;
  /** Filled in as the checks run, so that a failed step still reports them. */
  readonly checks: CheckResult[];
}
