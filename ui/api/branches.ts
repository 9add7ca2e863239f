export type { Branch, BranchList, Dropped } from "../../runtime/operations/branches/manage.js";
export type {
  PromotedAsset,
  PromoteOptions as PromoteRequest,
  Promotion,
} from "../../runtime/operations/branches/promote.js";
export type { Moved } from "../../runtime/operations/branches/review.js";
