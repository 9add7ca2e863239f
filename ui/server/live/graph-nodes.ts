import { type Ledger, prerequisites, redact } from "../../../runtime/api/internal.js";
import type { AssetStatus, GraphNode } from "../../api/index.js";
import type { Activity } from "./activity.js";
import type { LakeReading } from "./lake-reading.js";

const checksByLedger = new WeakMap<Ledger, readonly string[]>();

function checksFailedIn(ledger: Ledger | undefined): readonly string[] {
  if (!ledger) return [];
  let names = checksByLedger.get(ledger);
  names ??= [...new Set([...ledger.partitions.values()].flatMap(({ entry }) => Object.keys(entry?.failures ?? {})))];
  checksByLedger.set(ledger, names);
  return names;
}

export function graphNodes(
  { facts, statuses, toBuild, checks }: LakeReading,
  activities: ReadonlyMap<string, Activity>,
): GraphNode[] {
  const failing = checks.filter(({ passed }) => passed === false);
  return [...facts.assets.values()].map(({ asset, ledger }) => {
    const status = statuses.get(asset.key) as AssetStatus;
    const { key, state, freshness, rows, quarantined, builtAt, observed, olderCode } = status;
    const activity = activities.get(key);
    const steps = new Set(activity?.steps.values());
    const failures = [...(activity?.failures.values() ?? [])];
    const across = failing.filter(({ assets }) => assets.includes(key)).map(({ name }) => name);
    const last = failures.at(-1);
    return {
      key,
      layer: asset.layer,
      group: asset.group ?? null,
      kind: asset.body.kind,
      deps: prerequisites(asset).map((each) => each.key),
      state,
      freshness,
      rows,
      quarantined,
      builtAt,
      observed,
      olderCode,
      partitions: asset.partitions ? status.partitions : null,
      reason: status.reasons[0]?.message ?? null,
      planned: toBuild.has(key),
      failedChecks: [
        ...new Set([...failures.flatMap((failure) => failure.checks), ...checksFailedIn(ledger), ...across]),
      ],
      activity: steps.has("running") ? "running" : steps.has("queued") ? "queued" : null,
      failure: last ? { code: last.code, message: redact(last.message), run: last.run } : null,
    };
  });
}
