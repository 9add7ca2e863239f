export type { Branch, BranchList, Dropped } from "../../runtime/lake/branches/manage.js";
export type {
  PromotedAsset,
  PromoteOptions as PromoteRequest,
  Promotion,
} from "../../runtime/lake/branches/promote.js";
export type { Moved } from "../../runtime/lake/branches/review.js";
