import type { AssetDefinition } from "../define/asset.js";
import type { ConnectorContext } from "../define/body.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import { decodeParams } from "../plan/params.js";

/** What a connector is told of a partition's ledger entry. */
export function lastBuildOf(asset: AssetDefinition, entry: LedgerEntry | undefined): ConnectorContext["lastBuild"] {
  if (!entry) return undefined;
  try {
    const recorded = Object.entries(decodeParams(asset, entry.params)).filter(([name]) => name in entry.params);
    return { memory: entry.memory, params: Object.fromEntries(recorded) };
  } catch {
    // A parameter's type has changed, so that build cannot be compared with this one.
    return undefined;
  }
}
