import { isOutput, keepsBuiltRows } from "../define/asset.js";
import { keyAssetOf } from "../define/partitions.js";
import type { Reason } from "../ledger/reason.js";
import { lacksToken } from "./edits/baselines.js";
import { describeEdit } from "./edits/describe-edit.js";
import type { Edit } from "./edits/table-edit.js";
import type { Facts } from "./facts.js";
import { freshnessOf } from "./freshness.js";
import { summarize, toReason } from "./reasons.js";
import { sourceWarnings } from "./source-warnings.js";
import { isFullyObserved, lacksSqlBaseline, readsOutside } from "./sql-reads.js";
import type { Assessment } from "./staleness.js";
import { limitMessage } from "./write-limit.js";

/** Whether one asset is current, and if not, why. */
export interface AssetStatus {
  /** The asset's key, as `silver.orders`. */
  readonly key: string;
  /** Current only if every partition is; missing only if none was ever built. */
  readonly state: "current" | "stale" | "missing";
  /** Whether it meets its `freshness`. `none` if it declares none. */
  readonly freshness: "ok" | "late" | "none";
  /** The table's Delta version. Null while there is no table. */
  readonly version: number | null;
  /** For an output, those that it last wrote. */
  readonly rows: number;
  /** How many rows they have set aside. */
  readonly quarantined: number;
  /** An unpartitioned asset is one partition. */
  readonly partitions: {
    /** How many it should have. */
    readonly total: number;
    /** How many are up to date. */
    readonly current: number;
    /** How many were built, and have to be again. */
    readonly stale: number;
    /** How many were never built. */
    readonly missing: number;
    /** Periods that an input does not cover yet. They are not in `total`. Absent if there are none. */
    readonly waiting?: number;
  };
  /** Why it is not current. */
  readonly reasons: readonly Reason[];
  /** How many partitions keep rows that an earlier body made. */
  readonly olderCode: number;
  /** Where the declaration of a table whose rows cannot be made again has been edited: what comes of that. */
  readonly edit?: Edit;
  /** Only for a source, or SQL that reads a file or the time: whether a change there would show. */
  readonly observed?: boolean;
  /** Files that were loaded and are gone from the source, and changes that its loads miss. Absent if there are none. */
  readonly warnings?: readonly string[];
  /** Where another writer's settings on the table forbid a build: what they are, and the way out. */
  readonly writeLimit?: string;
  /** Built partitions whose keys have left the set. They are kept, and read only by partitions that select them. */
  readonly retired: readonly string[];
  /** When it was last built or found unchanged. */
  readonly builtAt: string | null;
  /** When it turns late. */
  readonly dueAt: string | null;
}

export interface Status {
  /** Absent on main. */
  readonly branch?: string;
  /** One for each selected asset. */
  readonly assets: readonly AssetStatus[];
}

export const NOT_ON_A_BRANCH = "a branch never runs an output. It runs on main, after the promotion";

const isoOrNull = (time: number | undefined): string | null =>
  time === undefined ? null : new Date(time).toISOString();

export function statusOf(assessment: Assessment, facts: Facts, rows: number, observing: boolean): AssetStatus {
  const { asset, ledger, partitions: set } = assessment.facts;
  const missing = [...assessment.causes.values()].filter(([first]) => first?.kind === "missing").length;
  const total = set.keys.length;
  const retired: string[] = [];
  let built = 0;
  let olderCode = 0;
  let quarantined = 0;
  let hasEveryToken = true;
  for (const [key, { entry }] of ledger?.partitions ?? []) {
    if (!entry) continue;
    built++;
    quarantined += entry.quarantined;
    if (set.indexOf(key) < 0) {
      if (!set.waiting.includes(key)) retired.push(key);
      continue;
    }
    if (keepsBuiltRows(asset) && lacksToken(assessment.facts, key, entry)) hasEveryToken = false;
    if (lacksSqlBaseline(assessment.facts, entry)) hasEveryToken = false;
    if (entry.olderCode || assessment.judge.codeChange(key, entry)?.older) olderCode++;
  }

  const reasons = summarize(assessment.causes);
  const keyAsset = keyAssetOf(asset)?.key;
  if (!set.known && keyAsset) {
    reasons.push({ kind: "missing", asset: keyAsset, message: `its keys come from ${keyAsset}, which is missing` });
  } else if (assessment.staleKeys) reasons.push(toReason(assessment.staleKeys));
  const edit = describeEdit(assessment.facts, assessment.judge);
  const writeLimit = limitMessage(assessment.facts);
  const standing = built > 0 && asset.body.kind === "from" ? asset.body.connector["~warning"] : undefined;
  const warnings = sourceWarnings(assessment.facts).concat(standing ?? []);
  if (isOutput(asset) && facts.branch !== undefined) warnings.push(NOT_ON_A_BRANCH);
  const { state: freshness, builtAt, dueAt } = freshnessOf(assessment.facts, facts);
  return {
    key: asset.key,
    state: reasons.length === 0 ? "current" : built === 0 ? "missing" : "stale",
    freshness,
    version: ledger?.version ?? null,
    rows,
    quarantined,
    partitions: {
      total,
      current: total - assessment.causes.size,
      stale: assessment.causes.size - missing,
      missing,
      ...(set.waiting.length > 0 && { waiting: set.waiting.length }),
    },
    reasons,
    olderCode,
    ...(edit && { edit }),
    ...(readsOutside(assessment.facts) && {
      observed: observing && isFullyObserved(assessment.facts) && hasEveryToken,
    }),
    ...(warnings.length > 0 && { warnings }),
    ...(writeLimit && { writeLimit }),
    retired: retired.sort(),
    builtAt: isoOrNull(builtAt),
    dueAt: isoOrNull(dueAt),
  };
}
