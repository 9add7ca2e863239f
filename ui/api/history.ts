export type { BranchDiff } from "../../runtime/operations/diff/branch.js";
export type { Diff } from "../../runtime/operations/diff/tables.js";
export type { AssetVersion, History } from "../../runtime/operations/versions/history.js";
export type { RestoreResult } from "../../runtime/operations/versions/restore.js";
export type { RestoreOptions as RestoreRequest } from "../../runtime/operations/versions/time-travel.js";
