import type { AssetDefinition } from "../define/asset.js";
import { readsEarlier } from "../define/earlier.js";
import { keyAssetOf } from "../define/partitions.js";
import type { Slice } from "./causes.js";
import type { Assessment, Assessments } from "./staleness.js";

/** Partition keys, by asset. */
export type KeysByAsset = ReadonlyMap<string, ReadonlySet<string>>;

/**
 * The partitions that a run has to leave up to date: the selection's, and those that they read, at any depth.
 * `filter` narrows the selection. It also narrows what an unpartitioned asset asks for, which would otherwise be all.
 */
export function demandOf(
  assessments: Assessments,
  selected: readonly AssetDefinition[],
  filter: KeysByAsset | undefined,
): KeysByAsset {
  const wanted = new Map([...assessments.keys()].map((key) => [key, new Set<string>()]));
  const want = (asset: AssetDefinition, keys: Iterable<string>): void => {
    const set = wanted.get(asset.key);
    for (const key of keys) set?.add(key);
  };
  const allKeys = (asset: AssetDefinition): readonly string[] =>
    (assessments.get(asset.key) as Assessment).facts.partitions.keys;

  const needed = new Set(selected);
  for (const asset of selected) want(asset, filter?.get(asset.key) ?? allKeys(asset));
  for (const { facts, judge } of [...assessments.values()].reverse()) {
    const { asset } = facts;
    const keys = wanted.get(asset.key) as Set<string>;
    if (keys.size === 0 && !needed.has(asset)) continue;
    if (readsEarlier(asset)) {
      const all = allKeys(asset);
      want(asset, all.slice(0, all.findLastIndex((key) => keys.has(key)) + 1));
    }
    const keyAsset = keyAssetOf(asset);
    if (keyAsset) {
      needed.add(keyAsset);
      want(keyAsset, allKeys(keyAsset));
    }
    for (const input of asset.inputs) needed.add(input.asset);
    if (asset.inputs.length === 0) continue;
    const slices = new Set<Slice>([...keys].flatMap((key) => judge.slices(key)));
    for (const { input, keys: read } of slices) {
      const narrowed = asset.partitions ? undefined : filter?.get(input.asset.key);
      want(input.asset, narrowed?.size ? narrowed : read);
    }
  }
  return wanted;
}
