export type {
  Branch,
  BranchList,
  Dropped,
  Moved,
  PromotedAsset,
  PromoteOptions as PromoteRequest,
  Promotion,
} from "../../runtime/api/internal.js";
