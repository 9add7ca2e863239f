import {
  type Assessment,
  type AssetDefinition,
  addPeriods,
  type Cause,
  type Grain,
  grainOf,
  isPeriods,
  MedallionError,
  periodKey,
  periodStart,
  toReason,
} from "../../../runtime/api/internal.js";
import type { AssetState, PartitionsView, PartitionView } from "../../api/index.js";
import { safeReasons } from "../live/lake-reading.js";
import type { Snapshot } from "../live/monitor.js";

function stateOf(causes: readonly Cause[] | undefined): AssetState {
  return causes ? (causes[0]?.kind === "missing" ? "missing" : "stale") : "current";
}

/** Finds each gap by halving, since reading 100,000 keys as dates would take far longer than the rest of the answer. */
function stretchesOf(keys: readonly string[], grain: Grain): PartitionsView["keys"] {
  const stretches: [string, number][] = [];
  for (let from = 0; from < keys.length; ) {
    const first = keys[from] as string;
    const start = periodStart(first, grain) as number;
    let [count, tooMany] = [1, keys.length - from + 1];
    while (count + 1 < tooMany) {
      const middle = (count + tooMany) >>> 1;
      if (keys[from + middle - 1] === periodKey(addPeriods(start, grain, middle - 1), grain)) count = middle;
      else tooMany = middle;
    }
    stretches.push([first, count]);
    from += count;
  }
  return stretches;
}

export function partitionsView(snapshot: Snapshot, { key, partitions }: AssetDefinition): PartitionsView {
  if (!partitions) return { kind: "none", total: 0, keys: [], states: "" };
  const { facts, causes } = snapshot.assessments.get(key) as Assessment;
  const { keys } = facts.partitions;
  const activity = snapshot.activities.get(key);
  const letterOf = (each: string): string =>
    (activity?.steps.get(each) ?? (activity?.failures.has(each) ? "failed" : stateOf(causes.get(each)))).charAt(0);
  return {
    kind: partitions.kind,
    total: keys.length,
    keys: isPeriods(partitions) ? stretchesOf(keys, grainOf(partitions)) : keys.map((each) => [each, 1]),
    states: keys.map(letterOf).join(""),
  };
}

export function expectPartition({ assessments }: Snapshot, asset: AssetDefinition, key: string): void {
  if (asset.partitions && (assessments.get(asset.key) as Assessment).facts.partitions.indexOf(key) >= 0) return;
  throw new MedallionError("NOT_FOUND", `${asset.key} has no partition "${key}".`);
}

export function partitionView(snapshot: Snapshot, asset: AssetDefinition, key: string): PartitionView {
  expectPartition(snapshot, asset, key);
  const { facts, causes } = snapshot.assessments.get(asset.key) as Assessment;
  const entry = facts.ledger?.partitions.get(key)?.entry;
  return {
    key,
    state: stateOf(causes.get(key)),
    reasons: safeReasons(causes.get(key)?.map(toReason) ?? []),
    rows: entry?.rows ?? null,
    quarantined: entry?.quarantined ?? null,
    builtAt: entry ? new Date(entry.at).toISOString() : null,
    run: entry?.run ?? null,
  };
}
