/** `missing` is a partition that was never built. `forced`, `refresh` and `late` appear only in plans. */
export type ReasonKind =
  | "code"
  | "data"
  | "upstream"
  | "source"
  | "failed"
  | "clock"
  | "params"
  | "modified"
  | "missing"
  | "forced"
  | "refresh"
  | "late";

/** Why a partition is stale, or why it was built. A commit stores the reasons of its step. */
export interface Reason {
  /** The sort of cause. */
  readonly kind: ReasonKind;
  /** For `data` and `upstream`: the input at fault. */
  readonly asset?: string;
  /** The cause, in words. */
  readonly message: string;
  /** Where only a rebuild can help: the options of `materialize` that do it. */
  readonly rebuild?: Rebuild;
}

export interface Rebuild {
  /** The asset to rebuild. */
  readonly select: string;
  /** The stored rows are discarded. */
  readonly fromScratch: true;
  /** The keys to rebuild, if not all. */
  readonly partitions?: readonly string[];
}
