import { readsEarlier } from "../define/earlier.js";
import { keyAssetOf } from "../define/partitions.js";
import { type Cause, Judge, type Slice } from "./causes.js";
import { type AssetFacts, type Facts, factsOf } from "./facts.js";

/** One asset's partitions, judged at any depth. */
export interface Assessment {
  readonly facts: AssetFacts;
  readonly judge: Judge;
  /** For each partition that is not current. */
  readonly causes: ReadonlyMap<string, readonly Cause[]>;
  /** Its keys, or those of something that it reads, are not known yet. */
  readonly incomplete: boolean;
  /** The asset that gives its keys is stale. That makes it stale, and leaves each built partition as it is. */
  readonly staleKeys: Cause | undefined;
}

export type Assessments = ReadonlyMap<string, Assessment>;

function staleKeysOf({ asset: own, partitions }: AssetFacts, assessments: Assessments): Cause | undefined {
  const asset = keyAssetOf(own)?.key;
  const giver = asset === undefined ? undefined : assessments.get(asset);
  if (!partitions.known || !giver || (giver.causes.size === 0 && !giver.staleKeys)) return undefined;
  return { kind: "upstream", asset: giver.facts.asset.key, text: `its keys come from ${asset}, which is stale` };
}

function upstreamCause(facts: Facts, reader: AssetFacts, slice: Slice, upstream: Assessment): Cause | undefined {
  const { key: asset, partitions } = slice.input.asset;
  const keys = slice.keys.filter((key) => upstream.causes.has(key));
  const { ledger, partitions: set } = factsOf(facts, slice.input.asset);
  // A reader with the same keys has that cause itself, and its built partitions read no key that may come.
  if (keys.length === 0 && upstream.staleKeys && keyAssetOf(reader.asset)?.key !== upstream.staleKeys.asset)
    return { kind: "upstream", asset, text: `${asset} is stale` };
  if (keys.length === 0) return set.known ? undefined : { kind: "upstream", asset, text: `${asset} is missing` };
  const state = keys.every((key) => !ledger?.partitions.get(key)?.entry) ? "missing" : "stale";
  return {
    kind: "upstream",
    asset,
    ...(partitions ? { keys, text: `${asset} is ${state} in {keys}` } : { text: `${asset} is ${state}` }),
  };
}

export function assess(facts: Facts): Assessments {
  const assessments = new Map<string, Assessment>();
  for (const own of facts.assets.values()) {
    const judge = new Judge(facts, own);
    const causes = new Map<string, Cause[]>();
    const upstreamCauses = new Map<Slice, Cause | undefined>();
    const inputs = own.asset.inputs.map((input) => assessments.get(input.asset.key) as Assessment);
    const anyStaleInput = inputs.some((input) => input.causes.size > 0 || input.incomplete || input.staleKeys);

    let earlierCause: Cause | undefined;

    for (const key of own.partitions.keys) {
      const found = judge.causes(key);
      if (anyStaleInput && found[0]?.kind !== "missing") {
        for (const [index, slice] of judge.slices(key).entries()) {
          if (!upstreamCauses.has(slice))
            upstreamCauses.set(slice, upstreamCause(facts, own, slice, inputs[index] as Assessment));
          const cause = upstreamCauses.get(slice);
          if (cause) found.push(cause);
        }
      }
      if (earlierCause && found[0]?.kind !== "missing") found.push(earlierCause);
      if (found.length === 0) continue;
      causes.set(key, found);
      if (readsEarlier(own.asset)) {
        const state = found[0]?.kind === "missing" ? "missing" : "stale";
        earlierCause ??= { kind: "upstream", text: `the earlier partition ${key} is ${state}` };
      }
    }
    const incomplete = !own.partitions.known || inputs.some((input) => input.incomplete);
    assessments.set(own.asset.key, { facts: own, judge, causes, staleKeys: staleKeysOf(own, assessments), incomplete });
  }
  return assessments;
}
