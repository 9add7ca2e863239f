import { WHOLE } from "../ledger/ledger.js";
import type { AssetFacts } from "./facts.js";
import { listKeys } from "./reasons.js";

const MOST_TOLD = 3;

/** A few sentences on the partitions that keep rows which their source no longer has. */
export function sourceWarnings({ observations }: AssetFacts): string[] {
  const warned = [...observations]
    .flatMap(([key, observation]) => ("gone" in observation ? [{ key, message: observation.gone }] : []))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  const told = warned.slice(0, MOST_TOLD).map(({ key, message }) => (key === WHOLE ? message : `${message} (${key})`));
  const others = warned.slice(MOST_TOLD).map(({ key }) => key);
  return others.length === 0 ? told : [...told, `files are also gone for ${listKeys(others)}`];
}
