import type { AssetDefinition } from "../define/asset.js";
import type { DestinationContext } from "../define/destination.js";
import { digest } from "../define/digest.js";
import type { Partition } from "../define/partitions.js";
import { redact } from "../define/secrets.js";
import { messageOf } from "../errors.js";
import type { AssetFacts, Observation } from "../plan/facts.js";
import { decodeParams } from "../plan/params.js";
import { untilAborted } from "./abort.js";
import type { Project } from "./project.js";
import { sourceCache } from "./source-cache.js";
import { noAnswer } from "./user-code.js";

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

/**
 * Asks whether what an output's partition wrote is still there. Undefined if it is, or if there is nothing to ask. A
 * failure is never thrown: it makes the partition stale, and the write that follows says what is wrong.
 */
export async function observeDestination(
  project: Project,
  own: AssetFacts,
  key: string,
  outer: AbortSignal | undefined,
): Promise<Observation | undefined> {
  const { destination } = own.asset;
  const delivered = own.ledger?.partitions.get(key)?.entry?.delivered;
  if (!destination || !delivered) return undefined;
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(noAnswer(project.observeTimeoutMs)), project.observeTimeoutMs);
  const cancel = (): void => limit.abort(outer?.reason);
  outer?.addEventListener("abort", cancel);
  try {
    const context = destinationContext(project, own, key, limit.signal);
    const place = placeDigest(project, own.asset, context.partition);
    if (place !== undefined && place !== delivered.place) return { drift: "it was last written to another place" };
    const drift = destination.observe && (await untilAborted(destination.observe(context), limit.signal));
    return drift === undefined ? undefined : { drift: redact(drift) };
  } catch (error) {
    return { drift: `${destination.label} could not be observed: ${redact(messageOf(error))}` };
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener("abort", cancel);
  }
}
