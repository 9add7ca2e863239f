import { type RunRecord, WHOLE } from "../../../runtime/api/internal.js";
import type { Failure } from "./history.js";
import type { LakeReading } from "./lake-reading.js";

/** What runs are doing to one asset, and what they failed to do. Both are by partition. */
export interface Activity {
  readonly steps: Map<string, "running" | "queued">;
  /** The latest is last. */
  readonly failures: Map<string, Failure>;
}

/** A failure is over once the partition has been built, or needs no building. */
function stands({ asset, partition, at }: Failure, { assessments }: LakeReading): boolean {
  const assessment = assessments.get(asset);
  const key = partition ?? WHOLE;
  if (!assessment || assessment.facts.partitions.indexOf(key) < 0) return false;
  const builtAt = assessment.facts.ledger?.partitions.get(key)?.entry?.at ?? -Infinity;
  return builtAt < at && assessment.causes.has(key);
}

export function activityByAsset(
  reading: LakeReading,
  recorded: readonly Failure[],
  going: readonly RunRecord[],
): ReadonlyMap<string, Activity> {
  const activities = new Map<string, Activity>();
  const of = (asset: string): Activity => {
    const activity = activities.get(asset) ?? { steps: new Map(), failures: new Map() };
    activities.set(asset, activity);
    return activity;
  };
  const failures = [...recorded];
  for (const { id, steps } of going) {
    for (const { asset, partition, state, error, endedAt, checks = [] } of steps) {
      if (state === "running") of(asset).steps.set(partition ?? WHOLE, "running");
      else if (state === "waiting" && !of(asset).steps.has(partition ?? WHOLE))
        of(asset).steps.set(partition ?? WHOLE, "queued");
      else if (error && endedAt && error.code !== "CANCELLED") {
        const failed = checks.filter(({ passed }) => !passed).map(({ name }) => name);
        failures.push({ asset, partition, run: id, ...error, at: Date.parse(endedAt), checks: failed });
      }
    }
  }
  for (const failure of failures) {
    if (stands(failure, reading)) of(failure.asset).failures.set(failure.partition ?? WHOLE, failure);
  }
  return activities;
}
