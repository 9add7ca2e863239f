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
export function comparedLoad(own: AssetFacts, key: string, entry: LedgerEntry): Load {
  const { asset, params, overridden, observations } = own;
  if (asset.write.mode !== "append" || !entry.earlierLoads) return entry;
  const earlier = entry.earlierLoads.filter((load) => overridden.length === 0 || !load.overridden);
  const loads = [...earlier, entry].filter((load) => hasSameParameters(params, load));
  const last = loads.at(-1) ?? entry;
  const observation = observations.get(key);
  const token = observation && "token" in observation ? observation.token : undefined;
  const hasRemovedParameter = Object.keys(last.params).some((name) => !Object.hasOwn(asset.params, name));
  if (!hasRemovedParameter || token === undefined) return last;
  // The parameter that told these loads apart is gone, so the token has to tell which one the body would repeat.
  return loads.findLast((load) => load.token === token) ?? loads.findLast((load) => !load.overridden) ?? last;
}

/** What to remember of `entry` and the loads before it, once a run with its own parameters has appended. */
export function loadsUpTo({ params, overridden, token, inputs, earlierLoads = [] }: LedgerEntry): Load[] {
  const loads = [...earlierLoads, { params, overridden, token, inputs }];
  // The first is the load that the defaults made, so it stays.
  return loads.filter((_, index) => index === 0 || index > loads.length - MOST_EARLIER_LOADS);
}
