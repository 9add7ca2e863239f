export type { RestoreResult } from "../../runtime/build/restore.js";
export type { BranchDiff } from "../../runtime/lake/diff/branch.js";
export type { Diff } from "../../runtime/lake/diff/tables.js";
export type { AssetVersion, History } from "../../runtime/lake/history/versions.js";
export type { RestoreOptions as RestoreRequest } from "../../runtime/lake/time-travel.js";
