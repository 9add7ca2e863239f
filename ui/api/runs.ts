import { type Static, type TUnsafe, Type } from "@sinclair/typebox";
import type {
  CheckResult,
  ErrorCode,
  FoundRun,
  LogLine,
  RowChanges,
  RunOptions,
  RunRecord,
  RunStatus,
  RunSummary,
  StepProgress,
  StepRecord,
} from "../../runtime/api/internal.js";
import { ParamView } from "./assets.js";
import {
  anyObject,
  boolean,
  integer,
  list,
  number,
  object,
  objectOf,
  oneOf,
  openObject,
  optional,
  orNull,
  text,
  textOf,
  texts,
  time,
  withDefault,
} from "./json-schema.js";
import { diagnosisMembers } from "./problems.js";
import { edits, reasons, runStatus, severity } from "./status.js";

export type { FoundRun, RunStatus, RunSummary, StepProgress };
export type RunView = Omit<RunRecord, "schedule" | "retryOf">;
export type StepView = StepRecord;

/** The options of `materialize`. An empty one is "Materialize stale". */
export type RunRequest = RunOptions;

const oneOrMore = (example: string) => Type.Union([texts, text], { description: `As "${example}".` });

export const runRequest: TUnsafe<RunRequest> = {
  ...objectOf<RunRequest>()({
    select: optional(oneOrMore("group:taxi")),
    partitions: optional(oneOrMore("2023-01..2023-03,2023-05")),
    params: optional(anyObject),
    observe: optional(boolean),
    refresh: optional(boolean),
    force: optional(boolean),
    fromScratch: optional(boolean),
    acceptLoss: optional(boolean),
    restart: optional(boolean),
  }),
  examples: [{}],
};

export const Started = object({ id: text });
export type Started = Static<typeof Started>;

const stored = object({ action: oneOf("keep", "migrate", "replace", "discard", "refuse"), rows: integer });

export const PlanView = object({
  stepCount: integer,
  /** Each after those that it needs. */
  assets: list(
    object({
      asset: text,
      stepCount: integer,
      /** Over all its steps. */
      discardedRows: integer,
      /** The first 50. */
      steps: list(object({ partition: orNull(text), reasons, stored })),
    }),
  ),
  /** Assets that may get more steps once the table that supplies their keys has been built. */
  awaitingKeys: texts,
  edits: optional(edits),
  /** The parameters that this request can set. */
  params: list(ParamView),
});
export type PlanView = Static<typeof PlanView>;

const runError = object({ code: textOf<ErrorCode>(), message: text });

const summaryMembers = {
  id: text,
  status: runStatus,
  startedBy: text,
  options: openObject<RunSummary["options"]>(),
  startedAt: time,
  endedAt: orNull(time),
  counts: object({ total: integer, ended: integer, failed: integer }),
  waiting: optional(text),
  etaMs: optional(number),
  error: optional(runError),
};

const checkResult = objectOf<CheckResult>()({
  name: text,
  otherwise: severity,
  passed: boolean,
  failedRows: integer,
  message: optional(text),
});

const step = objectOf<StepView>()({
  asset: text,
  partition: orNull(text),
  state: oneOf("waiting", "running", "ended"),
  reasons,
  attempts: integer,
  startedAt: orNull(time),
  endedAt: orNull(time),
  progress: optional(object({ done: number, total: optional(number), label: optional(text), etaMs: optional(number) })),
  outcome: optional(oneOf("written", "unchanged", "skipped", "failed", "blocked")),
  rows: optional(integer),
  quarantined: optional(integer),
  changes: optional(objectOf<RowChanges>()({ added: integer, updated: integer, removed: integer })),
  method: optional(oneOf("full", "incremental")),
  incrementalBy: optional(oneOf("append", "key", "fold")),
  whyFull: optional(text),
  version: optional(integer),
  checks: optional(list(checkResult)),
  error: optional(object({ code: textOf<ErrorCode>(), message: text, ...diagnosisMembers })),
});

export const runView = objectOf<RunView>()({ ...summaryMembers, steps: list(step) });

const linkedMembers = { ...summaryMembers, schedule: optional(text), retryOf: optional(text) };

const foundRun = objectOf<FoundRun>()({
  ...linkedMembers,
  failure: optional(object({ asset: text, partition: orNull(text), code: textOf<ErrorCode>(), message: text })),
  ofAsset: optional(object({ total: integer, written: integer, failed: integer, blocked: integer })),
});

const described = (description: string) => optional({ ...text, description });

export const runsRequest = object({
  limit: withDefault({ ...integer, minimum: 1, maximum: 1000 }, 50),
  asset: described("Only runs with a step of this asset."),
  schedule: described("Only this schedule's runs."),
  status: described('As "failed" or "queued,running".'),
  since: described('Only runs that began then or later, as "2024-01-31", an ISO time or "2h ago".'),
  until: described("Only runs that began before then. A date includes its whole day."),
  retryOf: described("Only the retries of this run."),
  before: described("Only runs older than this one. The last id of a page gives the next."),
  details: optional({ ...boolean, description: "Adds schedule, retryOf, failure and ofAsset, as any filter does." }),
});

/** A run without its steps. */
export const RunOutline = object({
  ...linkedMembers,
  /** Newest first. */
  retries: list(object({ id: text, status: runStatus, startedAt: time })),
});
export type RunOutline = Static<typeof RunOutline>;

export const StepsRequest = object({
  asset: optional(text),
  partition: described("Empty for the step of an unpartitioned asset."),
  state: optional(oneOf("waiting", "running", "written", "unchanged", "skipped", "failed", "blocked")),
  /** `duration` puts the longest first; `urgency`, those that are running and then those that failed. */
  sort: withDefault(oneOf("start", "duration", "urgency"), "start"),
  offset: withDefault({ ...integer, minimum: 0 }, 0),
  limit: withDefault({ ...integer, minimum: 1, maximum: 1000 }, 200),
});
export type StepsRequest = Static<typeof StepsRequest>;

export const StepsView = object({
  steps: list(step),
  /** How many pass the filters, over all pages. */
  total: integer,
  /** The next page's `offset`. */
  next: orNull(integer),
});
export type StepsView = Static<typeof StepsView>;

const AssetTotal = object({ asset: text, steps: integer, failed: integer, durationMs: number, longestMs: number });
export type AssetTotal = Static<typeof AssetTotal>;

export const AssetTotalsView = object({ assets: list(AssetTotal) });
export type AssetTotalsView = Static<typeof AssetTotalsView>;

export const RunsView = object({
  /** Newest first. */
  runs: list(foundRun),
});
export type RunsView = Static<typeof RunsView>;

const logLine = objectOf<LogLine>()({
  sequence: integer,
  time,
  level: textOf<LogLine["level"]>(),
  asset: orNull(text),
  partition: orNull(text),
  message: text,
});

export const LogsView = object({
  lines: list(logLine),
  /** Pass it as `after` to get only what is new. */
  last: integer,
});
export type LogsView = Static<typeof LogsView>;

export const ArtifactsView = object({
  artifacts: list(
    object({
      asset: text,
      partition: orNull(text),
      name: text,
      /** An image can go in an `<img>`. The rest, HTML too, is served as plain text or as a download. */
      kind: oneOf("image", "text", "file"),
      /** Relative to the page's base. */
      url: text,
    }),
  ),
});
export type ArtifactsView = Static<typeof ArtifactsView>;
