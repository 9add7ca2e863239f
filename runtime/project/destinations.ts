import type { AssetDefinition } from "../define/asset.js";
import type { DestinationContext } from "../define/destination.js";
import { digest } from "../define/digest.js";
import type { Partition } from "../define/partitions.js";
import type { AssetFacts } from "../plan/facts.js";
import { decodeParams } from "../plan/params.js";
import type { Project } from "./project.js";
import { sourceCache } from "./source-cache.js";

export function destinationContext(
  project: Project,
  { asset, partitions, params, ledger }: AssetFacts,
  key: string,
  signal: AbortSignal,
): DestinationContext {
  const partition = partitions.describe(key);
  return {
    output: asset.key,
    partition,
    partitionColumn: asset.partitions?.column,
    params: decodeParams(asset, params),
    root: project.root,
    receipt: ledger?.partitions.get(key)?.entry?.delivered?.receipt,
    cache: sourceCache(project, asset, partition),
    signal,
  };
}

/** A digest of where an output's partition is written, if its destination can tell. */
export function placeDigest(
  { root }: Project,
  { destination }: AssetDefinition,
  partition: Partition | undefined,
): string | undefined {
  const place = destination?.place?.({ root, partition });
  return place && digest(place);
}
