import type { CheckResult, RowChanges } from "../../../runtime/api/internal.js";
import type * as Api from "../../api/index.js";
import { params, reasons, severity } from "./assets.js";
import {
  anyObject,
  boolean,
  integer,
  list,
  type Members,
  number,
  object,
  oneOf,
  orNull,
  problem,
  type Schema,
  text,
  texts,
  time,
} from "./json-schema.js";

const oneOrMore = (example: string): Schema => ({ anyOf: [texts, text], description: `As "${example}".` });

export const runRequest: Schema = {
  ...object<Api.RunRequest>({
    select: [oneOrMore("group:taxi")],
    partitions: [oneOrMore("2023-01..2023-03,2023-05")],
    params: [anyObject],
    observe: [boolean],
    refresh: [boolean],
    force: [boolean],
    fromScratch: [boolean],
    restart: [boolean],
  }),
  examples: [{}],
};

export const started = object<Api.Started>({ id: text });

type PlannedAsset = Api.PlanView["assets"][number];

export const plan = object<Api.PlanView>({
  stepCount: integer,
  assets: list(
    object<PlannedAsset>({
      asset: text,
      stepCount: integer,
      steps: list(object<PlannedAsset["steps"][number]>({ partition: orNull(text), reasons })),
    }),
  ),
  awaitingKeys: texts,
  params,
});

const status = oneOf("queued", "running", "succeeded", "failed", "cancelled");

const summary: Members<Api.RunSummary> = {
  id: text,
  status,
  startedBy: text,
  options: anyObject,
  startedAt: time,
  endedAt: orNull(time),
  counts: object<Api.RunSummary["counts"]>({ total: integer, ended: integer, failed: integer }),
  waiting: [text],
  etaMs: [number],
  error: [problem],
};

const step = object<Api.StepView>({
  asset: text,
  partition: orNull(text),
  state: oneOf("waiting", "running", "ended"),
  reasons,
  attempts: integer,
  startedAt: orNull(time),
  endedAt: orNull(time),
  progress: [object<Api.StepProgress>({ done: number, total: [number], label: [text], etaMs: [number] })],
  outcome: [oneOf("written", "unchanged", "skipped", "failed", "blocked")],
  rows: [integer],
  quarantined: [integer],
  changes: [object<RowChanges>({ added: integer, updated: integer, removed: integer })],
  version: [integer],
  checks: [
    list(
      object<CheckResult>({ name: text, otherwise: severity, passed: boolean, failedRows: integer, message: [text] }),
    ),
  ],
  error: [problem],
});

export const run = object<Api.RunView>({ ...summary, steps: list(step) });
export const runs = object<Api.RunsView>({ runs: list(object<Api.RunSummary>(summary)) });

export const logs = object<Api.LogsView>({
  lines: list(
    object<Api.LogsView["lines"][number]>({
      sequence: integer,
      time,
      level: text,
      asset: orNull(text),
      partition: orNull(text),
      message: text,
    }),
  ),
  last: integer,
});

export const scheduleList = list(
  object<Api.ScheduleView>({
    name: text,
    cron: orNull(text),
    every: orNull(text),
    timezone: text,
    select: texts,
    upkeep: [texts],
    paused: boolean,
    nextTick: orNull(time),
    lastTick: orNull(time),
    lastRun: orNull(object<NonNullable<Api.ScheduleView["lastRun"]>>({ id: text, status, steps: orNull(integer) })),
  }),
);
export const schedules = object<Api.SchedulesView>({ schedules: scheduleList });
