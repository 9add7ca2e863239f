import type { BranchList, Promotion } from "../../api/index.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";

/** The server's events tell only of the branch that it serves, so the others are asked after. */
const POLL_MS = 5000;

export const branchesQuery = {
  ...answerTo<BranchList>("branches", "lake", "branches"),
  refetchInterval: POLL_MS,
  staleTime: 0,
};

export const promotionQuery = (name: string) => ({
  ...answerTo<Promotion>(path`branches/${name}/promotion`, "lake", "branches"),
  refetchInterval: POLL_MS,
  staleTime: 0,
});
