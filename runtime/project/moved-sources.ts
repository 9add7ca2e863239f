import type { AssetDefinition } from "../define/asset.js";
import { digest } from "../define/digest.js";
import type { AssetFacts } from "../plan/facts.js";
import { decodeParams } from "../plan/params.js";
import { type LakeFacts, observeSources } from "./gather-facts.js";
import type { Project } from "./project.js";

const locatorOf = ({ body }: AssetDefinition) => (body.kind === "from" ? body.connector.location : undefined);

/** A digest of where a partition is read from, if its connector names a place. */
export function locationDigest({ asset, partitions, params }: AssetFacts, key: string): string | undefined {
  const location = locatorOf(asset);
  if (typeof location !== "function") return location && digest(location);
  try {
    return digest(String(location({ partition: partitions.describe(key), params: decodeParams(asset, params) })));
  } catch {
    // Observing or reading the source reports the error.
    return "unknown";
  }
}

function hasMoved(own: AssetFacts, key: string): boolean {
  const entry = own.ledger?.partitions.get(key)?.entry;
  if (!entry) return false;
  // The first release recorded no location, and its code version says nothing of a function.
  if (entry.location === undefined) return typeof locatorOf(own.asset) === "function";
  return entry.location !== locationDigest(own, key);
}

/**
 * A branch does not observe its sources, but it must show an edit that points one at other files. So it observes the
 * partitions whose location is not the one that they were built from, and finds what main will find.
 */
export async function observeMovedSources(
  project: Project,
  facts: LakeFacts,
  signal?: AbortSignal,
): Promise<LakeFacts> {
  if (project.branch === undefined) return facts;
  const moved = [...facts.assets]
    .filter(([, { asset }]) => locatorOf(asset) !== undefined)
    .map(([key, own]) => [key, new Set(own.partitions.keys.filter((each) => hasMoved(own, each)))] as const);
  return moved.some(([, keys]) => keys.size > 0) ? observeSources(project, facts, new Map(moved), signal) : facts;
}
