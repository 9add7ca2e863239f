import { Cron } from "croner";
import type { FreshnessPolicy } from "../define/asset.js";
import { isSource } from "../define/asset.js";
import type { AssetFacts, Facts } from "./facts.js";

export interface Freshness {
  readonly state: "ok" | "late" | "none";
  /** When it was last built or found unchanged. */
  readonly builtAt: number | undefined;
  /** When it turns late. */
  readonly dueAt: number | undefined;
}

/**
 * A build meets the deadline nearest to it, be it a little early or a little late, and is due again at the next one.
 * Counting only early builds would let a catch-up at 06:01 stand in for tomorrow's 06:00.
 */
function dueAfter(builtAt: number, policy: FreshnessPolicy, timezone: string): number | undefined {
  if ("maxAgeMs" in policy) return builtAt + policy.maxAgeMs;
  const cron = new Cron(policy.by, { timezone: policy.timezone ?? timezone });
  const [next, afterNext] = cron.nextRuns(2, new Date(builtAt)).map(Number);
  if (next === undefined) return undefined;
  const previous = cron.previousRuns(1, new Date(next))[0]?.getTime() ?? -Infinity;
  return builtAt - previous <= next - builtAt ? next : afterNext;
}

/** A source over a list of values has no newest key, so it is as fresh as the one that was fetched longest ago. */
function oldestFetch({ asset, ledger, partitions }: AssetFacts): number | undefined {
  if (!isSource(asset) || asset.partitions?.kind !== "values") return undefined;
  const times = partitions.keys.flatMap((key) => ledger?.partitions.get(key)?.entry?.at ?? []);
  return times.sort((a, b) => a - b)[0];
}

export function freshnessOf(own: AssetFacts, { now, timezone }: Facts): Freshness {
  const { asset, ledger, changedAt } = own;
  let builtAt = changedAt;
  for (const { entry } of ledger?.partitions.values() ?? []) {
    if (entry && entry.at > (builtAt ?? -Infinity)) builtAt = entry.at;
  }
  if (!asset.freshness) return { state: "none", builtAt, dueAt: undefined };
  if (builtAt === undefined) return { state: "late", builtAt, dueAt: undefined };
  const dueAt = dueAfter(oldestFetch(own) ?? builtAt, asset.freshness, timezone);
  return { state: dueAt !== undefined && now > dueAt ? "late" : "ok", builtAt, dueAt };
}
