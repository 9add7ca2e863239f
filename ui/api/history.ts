export type {
  AssetVersion,
  BranchDiff,
  Diff,
  History,
  RestoreOptions as RestoreRequest,
  RestoreResult,
} from "../../runtime/api/internal.js";
