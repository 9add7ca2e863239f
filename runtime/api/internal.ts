// What ui/ may import from the runtime. None of it is public.
// Importing a value from here loads most of the runtime, so the page has browser.ts, and the console query-process.ts.

export { CONTROL_COLUMNS, expectFields, type RowName } from "../copy-tables/control-row.js";
export { ControlTableEditor } from "../copy-tables/control-table-editor.js";
export { Ingestion } from "../copy-tables/ingestion.js";
export {
  type AssetDefinition,
  type CheckRule,
  canQuarantine,
  expectTable,
  isOutput,
  isSource,
  type NodeLayer,
  quarantineKey,
  type Severity,
} from "../define/asset.js";
export { addPeriods, type Grain, periodKey, periodStart } from "../define/calendar.js";
export type { Config } from "../define/config.js";
export { type Field, typeName } from "../define/data-type.js";
export { digest } from "../define/digest.js";
export { type Duration, parseDuration } from "../define/duration.js";
export { type Graph, prerequisites } from "../define/graph.js";
export { sqlTextsOf } from "../define/params.js";
export { grainOf, isPeriods } from "../define/partitions.js";
export type {
  ChartBlock,
  FigureBlock,
  Report,
  ReportBlock,
  ReportFilter,
  TableBlock,
  ValueFormat,
} from "../define/reports.js";
export { declareSecret, HIDDEN, isSecretName, redact } from "../define/secrets.js";
export { sqlOrigins } from "../define/sql-origins.js";
export { suggest } from "../define/suggest.js";
export { asCall, expectWhole, refuse } from "../define/validation.js";
export { FileLease, remotePathsIn } from "../delta/storage/file-cache.js";
export type { Storage } from "../delta/storage.js";
export { columnsOf, type TableState } from "../delta/table-state.js";
export type { EngineOptions } from "../engines/duckdb/instance.js";
export { ALLOW_PLANS, plannedAmong, planOf } from "../engines/duckdb/remote-files.js";
export { literal } from "../engines/duckdb/sql-text.js";
export {
  type ErrorCode,
  exitStatusByCode,
  isMedallionError,
  MedallionError,
  messageOf,
  toMedallionError,
} from "../errors.js";
export * as publicApi from "../index.js";
export { type Ledger, WHOLE } from "../ledger/ledger.js";
export type { Reason } from "../ledger/reason.js";
export {
  type ColumnLineage,
  columnLineage,
  type LineageEdge,
  type LineageEnd,
  type LineageSide,
} from "../lineage/column-lineage.js";
export { type Branch, type BranchList, type Dropped, dropBranch, listBranches } from "../operations/branches/manage.js";
export {
  type PromotedAsset,
  type PromoteOptions,
  type Promotion,
  promote,
  validatePromoteOptions,
} from "../operations/branches/promote.js";
export type { Moved } from "../operations/branches/review.js";
export { Catalog } from "../operations/catalog.js";
export { type CheckReport, checkProject } from "../operations/check.js";
export { cellText } from "../operations/csv.js";
export type { BranchDiff } from "../operations/diff/branch.js";
export { diffMarkdown } from "../operations/diff/markdown.js";
export type { Diff } from "../operations/diff/tables.js";
export type { Oddity } from "../operations/profile/oddities.js";
export { type Profile, profileOf, recentOddities } from "../operations/profile/profile.js";
export { queryFailure, sandboxFor, toJsonValue } from "../operations/query.js";
export { qualifySystemSchema } from "../operations/query-guard.js";
export { assetsReadBy, expectBlockColumns, type FilterValues, optionsSql, withFilters } from "../operations/reports.js";
export type { AssetVersion, History } from "../operations/versions/history.js";
export type { RestoreResult } from "../operations/versions/restore.js";
export {
  type DiffLimits,
  type DiffOptions,
  diff,
  diffBranch,
  history,
  MOST_SAMPLES,
  type RestoreOptions,
  restore,
} from "../operations/versions/time-travel.js";
export { packageRoot } from "../package-root.js";
export type { Cause } from "../plan/causes.js";
export type { AssetFacts, Observation } from "../plan/facts.js";
export type { ParamValues } from "../plan/params.js";
export type { PlannedStep } from "../plan/plan.js";
export { toReason } from "../plan/reasons.js";
export { select } from "../plan/selection.js";
export { dayOf } from "../plan/sql-reads.js";
export { type Assessment, type Assessments, assess } from "../plan/staleness.js";
export type { AssetStatus } from "../plan/status.js";
export type { UndeclaredTable } from "../plan/undeclared-table.js";
export { MAIN } from "../project/branch-place.js";
export { isLocalFile } from "../project/code-version/local-files.js";
export { declarationOf, lineAt } from "../project/declaration.js";
export { gatherFacts, type LakeFacts, observeSources, withObservations } from "../project/gather-facts.js";
export { loadConfig } from "../project/load-config.js";
export { observeMovedSources } from "../project/moved-sources.js";
export { Project } from "../project/project.js";
export { quarantineColumns, type Scan, scanAsset, scanQuarantine } from "../project/table-scan.js";
export { undeclaredTables } from "../project/undeclared-tables.js";
export { crossChecksOf } from "../runs/cross-checks/pin.js";
export { type CrossCheckStatus, crossCheckStatuses, readCrossCheckRows } from "../runs/cross-checks/verdicts.js";
export { withFailedRefreshes } from "../runs/failed-refreshes.js";
export { planScope, readScopeFacts, resolveScope, type Scope, withObstacles } from "../runs/planning.js";
export {
  type FoundRun,
  isOver,
  type LogLine,
  type RunRecord,
  type RunStatus,
  type RunSummary,
  type ScheduleRecord,
  type StepProgress,
  type StepRecord,
} from "../runs/records/run-record.js";
export { SYSTEM_TABLES } from "../runs/records/system-tables.js";
export { type RunOptions, validateRunOptions } from "../runs/run-options.js";
export type { StartedRun } from "../runs/runs.js";
export { readFailedRows } from "../step/failed-rows.js";
export type { CheckResult, RowChanges } from "../step/step-types.js";
export { DEFAULT_HOST, isTaken, listenFailure, urlOf } from "./address.js";
export { type Status, withRenameSteps } from "./with-renames.js";
export { Workspace } from "./workspace.js";
