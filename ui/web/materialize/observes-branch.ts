import { useQuery } from "@tanstack/react-query";
import { graphQuery, useServedBranch } from "../data/queries.js";

/** Once a branch's sources have been checked, the pages count their changes, so a run from there has to observe too. */
export function useObservesBranch(): boolean {
  const branch = useServedBranch();
  const graph = useQuery(graphQuery).data;
  return Boolean(branch && graph?.observedAt);
}
