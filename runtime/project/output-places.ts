import type { AssetDefinition } from "../define/asset.js";
import { isPeriods } from "../define/partitions.js";
import { MedallionError } from "../errors.js";

/** Stands for the keys that are not listed. It is shaped like a period's, and no path has it by chance. */
const SOME_KEY = "0000-00-00";

/** Where an output writes, as far as its declaration tells. Places are in lower case, which some disks ignore. */
interface Claim {
  readonly asset: AssetDefinition;
  readonly places: readonly string[];
  covers(place: string): boolean;
}

function placesOf({ destination, partitions }: AssetDefinition, root: string): string[] {
  const keys = partitions?.kind === "values" ? partitions.keys : [SOME_KEY];
  try {
    return (partitions ? keys.map((key) => ({ key })) : [undefined]).flatMap(
      (partition) => destination?.place?.({ root, partition })?.toLowerCase() ?? [],
    );
  } catch {
    // An address that cannot be used fails the output's own steps, and nothing else.
    return [];
  }
}

function claimOf(asset: AssetDefinition, root: string): Claim {
  const places = placesOf(asset, root);
  const listed = new Set(places);
  const parts = places[0]?.split(SOME_KEY) ?? [];
  if (parts.length < 2) return { asset, places, covers: (place) => listed.has(place) };
  const anyKey = isPeriods(asset.partitions) ? String.raw`\d{4}-\d\d[\dt-]*` : "[^/]+";
  const pattern = new RegExp(`^${parts.map((part) => part.replace(/\W/g, "\\$&")).join(anyKey)}$`);
  return { asset, places, covers: (place) => pattern.test(place) };
}

/** Two outputs of one place would each undo the other's work, and never both be current. */
export function expectDistinctPlaces(assets: readonly AssetDefinition[], root: string): void {
  const claims = assets.filter(({ destination }) => destination).map((asset) => claimOf(asset, root));
  for (const claim of claims) {
    const rival = claims.find((other) => other !== claim && other.places.some(claim.covers));
    if (!rival) continue;
    const message = `it writes to ${claim.asset.destination?.label}, where ${rival.asset.key} writes too. Give each a place of its own.`;
    throw new MedallionError("DEFINITION_INVALID", message, { asset: claim.asset.key });
  }
}
