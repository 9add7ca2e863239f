import type { LedgerEntry, Load } from "../ledger/ledger.js";
import type { AssetFacts } from "./facts.js";
import type { ParamValues } from "./params.js";

const MOST_EARLIER_LOADS = 32;

const hasSameParameters = (params: ParamValues, load: Load): boolean =>
  Object.entries(params).every(([name, value]) => load.params[name] === value || !Object.hasOwn(load.params, name));

/**
 * The load that today's parameters are compared with. That is the last one, except in an append: there a run with other
 * parameters does not undo the load that the defaults made.
 */
export function comparedLoad({ asset, params, overridden }: AssetFacts, entry: LedgerEntry): Load {
  if (asset.write.mode !== "append" || !entry.earlierLoads || hasSameParameters(params, entry)) return entry;
  const counts = (load: Load): boolean => overridden.length === 0 || !load.overridden;
  return entry.earlierLoads.findLast((load) => counts(load) && hasSameParameters(params, load)) ?? entry;
}

/** What to remember of `entry` and the loads before it, once a run with its own parameters has appended. */
export function loadsUpTo({ params, overridden, token, inputs, earlierLoads = [] }: LedgerEntry): Load[] {
  const loads = [...earlierLoads, { params, overridden, token, inputs }];
  // The first is the load that the defaults made, so it stays.
  return loads.filter((_, index) => index === 0 || index > loads.length - MOST_EARLIER_LOADS);
}
