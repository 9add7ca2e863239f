import type { AssetStatus, Layer, Reason, Severity, Status } from "../../runtime/api/internal.js";
import type { ScheduleView } from "./runs.js";
import type { Problem } from "./session.js";

export type { AssetStatus, Layer, Reason, Status };

export type AssetState = AssetStatus["state"];

export interface GraphNode
  extends Pick<AssetStatus, "key" | "state" | "freshness" | "rows" | "quarantined" | "builtAt"> {
  readonly layer: Layer;
  readonly group: string | null;
  readonly kind: "sql" | "run" | "from" | "external";
  /** The keys of what has to be built before it: the graph's edges. */
  readonly deps: readonly string[];
  /** Null for an unpartitioned asset. */
  readonly partitions: AssetStatus["partitions"] | null;
  /** The first reason for which it is not current. */
  readonly reason: string | null;
  /** The checks that warned or quarantined in the stored rows, or that failed its last step. */
  readonly failedChecks: readonly string[];
  /** Its steps in the runs that are going. */
  readonly activity: "running" | "queued" | null;
  /** Its last step failed, and it has not been built since. */
  readonly failure: (Problem & { readonly run: string }) | null;
  /** False for a source that cannot be asked about changes: `current` then means no more than built. */
  readonly observed?: boolean | undefined;
  readonly olderCode: number;
}

export interface GraphView {
  readonly revision: number;
  /** Changes only when the definitions do, so a layout can be kept until then. */
  readonly shape: string;
  /** Each after its `deps`. */
  readonly nodes: readonly GraphNode[];
  /** How many assets "Materialize stale" would build. */
  readonly toBuild: number;
  /** When the sources were last asked about changes, and how often that is done. */
  readonly observedAt: string | null;
  /** 0 where they are asked only on request, as on a branch. */
  readonly observeEveryMs: number;
  /** A watched file is broken. The nodes are those of the last good definitions. */
  readonly definitionError: Problem | null;
  /** The lake could not be read just now. The nodes are as last seen. */
  readonly lakeError: Problem | null;
}

export interface SelectionView {
  readonly keys: readonly string[];
}

export interface ColumnView {
  readonly name: string;
  /** As `decimal(10,2)`. */
  readonly type: string;
  readonly nullable: boolean;
  readonly description: string | null;
}

export interface ParamView extends ColumnView {
  /** What a run would use now, as the text that overrides it. */
  readonly value: string | null;
}

export interface CheckView {
  readonly name: string;
  /** As `total_amount >= 0` or `unique (id)`. */
  readonly rule: string;
  readonly otherwise: Severity;
}

/** One asset on the way from a stale one to what made it so. */
export interface TraceStep {
  readonly asset: string;
  readonly state: AssetState;
  /** How many edges upstream it is. The asset itself is 0. */
  readonly depth: number;
  /** The asset that it makes stale. Null for the first. */
  readonly parent: string | null;
  readonly reasons: readonly Reason[];
  /** It has a reason of its own, and not only a stale input. */
  readonly root: boolean;
}

export interface AssetView {
  readonly node: GraphNode;
  readonly status: AssetStatus;
  readonly description: string | null;
  readonly owner: string | null;
  readonly tags: readonly string[];
  /** The file that declares it, relative to the config. */
  readonly file: string | null;
  readonly sql: string | null;
  /** As `overwrite` or `merge on id`. */
  readonly write: string;
  /** As `at most 35d old`. */
  readonly freshnessRule: string | null;
  readonly partitioning: { readonly kind: PartitionsView["kind"]; readonly column: string } | null;
  readonly columns: readonly ColumnView[];
  readonly params: readonly ParamView[];
  readonly checks: readonly CheckView[];
  readonly dependants: readonly string[];
  /** Depth first, each asset once. Empty when it is current. */
  readonly trace: readonly TraceStep[];
}

export interface PartitionsView {
  readonly kind: "hourly" | "daily" | "monthly" | "values" | "fromTable" | "none";
  readonly total: number;
  /**
   * The keys in order, as stretches. Of periods: `count` keys from `first`, each one period after the last by plain
   * calendar arithmetic (as in UTC); an hour that a clock change skips ends a stretch. Listed keys have a stretch each.
   */
  readonly keys: readonly (readonly [first: string, count: number])[];
  /** One letter for each key: `c`urrent, `s`tale, `m`issing, `f`ailed, `q`ueued or `r`unning. */
  readonly states: string;
}

export interface PartitionView {
  readonly key: string;
  readonly state: AssetState;
  readonly reasons: readonly Reason[];
  readonly rows: number | null;
  readonly quarantined: number | null;
  readonly builtAt: string | null;
  readonly run: string | null;
}

export interface ChecksView {
  /** The latest 1,000, newest first. */
  readonly results: readonly {
    readonly name: string;
    readonly run: string;
    readonly partition: string | null;
    readonly otherwise: Severity;
    readonly passed: boolean;
    readonly failedRows: number;
    readonly message: string | null;
    readonly at: string;
  }[];
}

export interface VersionsView {
  /** The latest 200 that steps committed, newest first. */
  readonly versions: readonly {
    readonly version: number;
    readonly at: string;
    readonly run: string;
    readonly outcome: "written" | "unchanged" | "skipped";
    /** How many partitions shared the commit, and the first of them. */
    readonly partitions: number;
    readonly partition: string | null;
    /** In those partitions. */
    readonly rows: number;
    readonly quarantined: number;
    readonly durationMs: number;
  }[];
}

export interface FreshnessView {
  /** The late ones first, then by when they are due; those with no rule last. */
  readonly assets: readonly (Pick<AssetStatus, "key" | "state" | "freshness" | "builtAt" | "dueAt"> & {
    readonly group: string | null;
    readonly rule: string | null;
    /** The names of the schedules that build it. */
    readonly schedules: readonly string[];
  })[];
  readonly schedules: readonly ScheduleView[];
}
