import { isDeepStrictEqual } from "node:util";
import { type AssetFacts, type LakeFacts, type Observation, withObservations } from "../../../runtime/api/internal.js";

/** An answer says nothing about a partition that was built after it was given, from a source that may have moved on. */
function stillTrue(then: AssetFacts, now: AssetFacts, askedAt: number): ReadonlyMap<string, Observation> {
  if (!isDeepStrictEqual(then.params, now.params)) return new Map();
  if (then.ledger === now.ledger) return then.observations;
  const kept = [...then.observations].filter(([key, observation]) => {
    const [before, after] = [then, now].map(({ ledger }) => ledger?.partitions.get(key)?.entry);
    // A restore brings back an entry that is older than the answer.
    if (after && after.at < askedAt) return true;
    const isSameSource = before?.token === after?.token && before?.files === after?.files;
    return before?.at === after?.at || (!("error" in observation) && isSameSource);
  });
  return new Map(kept);
}

/** The lake as it is now, with what its sources said when they were last asked. */
export function withLastObservations(facts: LakeFacts, observed: LakeFacts | undefined): LakeFacts {
  const found = [...facts.assets].flatMap(([key, now]) => {
    const then = observed?.assets.get(key);
    return observed && then?.observations.size ? [[key, stillTrue(then, now, observed.now)] as const] : [];
  });
  return withObservations(facts, new Map(found));
}
