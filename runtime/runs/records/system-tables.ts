import { type Columns, fieldsOf, type ReadRow, t, type WrittenRow } from "../../define/columns.js";
import type { RecordTable } from "../../step/append-rows.js";

const ofStep = {
  run_id: t.string().describe("The run."),
  asset: t.string().describe("The asset's key."),
  partition: t.string().nullable().describe("Null for an unpartitioned asset."),
};

const COLUMNS = {
  runs: {
    id: t.string().describe("Ids sort by the time at which their runs began."),
    status: t.string().describe("running, succeeded, failed or cancelled."),
    started_by: t.string().describe("The command, schedule or person."),
    options: t.string().describe("What was asked for, as JSON."),
    started_at: t.timestamp().describe("When it began."),
    ended_at: t.timestamp().nullable().describe("Null while it runs."),
    steps: t.int().describe("How many steps were planned."),
    failed_steps: t.int().describe("How many of them failed."),
    error_code: t.string().nullable().describe("Set where the run as a whole failed, and no step says why."),
    error_message: t.string().nullable().describe("What went wrong then."),
    schedule: t.string().nullable().describe("The schedule that it ran for."),
    retry_of: t.string().nullable().describe("The run that it retries."),
  },
  steps: {
    ...ofStep,
    outcome: t.string().describe("written, unchanged, skipped, failed or blocked."),
    reasons: t.array(t.string()).describe("Why it was planned."),
    attempts: t.int().describe("How many times it was begun."),
    rows: t.bigint().describe("The rows in the partition afterwards."),
    quarantined: t.bigint().describe("The rows that it set aside."),
    version: t.bigint().nullable().describe("The Delta version that it committed."),
    started_at: t.timestamp().nullable().describe("Null if it never began."),
    ended_at: t.timestamp().describe("When its outcome was known."),
    error_code: t.string().nullable().describe("The error's stable code."),
    error_message: t.string().nullable().describe("What went wrong."),
    error_causes: t.array(t.string()).nullable().describe("The errors that led to it, outermost first."),
    error_file: t.string().nullable().describe("The project's file in which it happened."),
    error_line: t.int().nullable().describe("The line of that file."),
    error_excerpt: t.string().nullable().describe("The lines around that one."),
    method: t.string().nullable().describe("full or incremental. Null if it had nothing to build."),
    incremental_by: t.string().nullable().describe("append, key or fold."),
    why_full: t.string().nullable().describe("Why it was built in full."),
  },
  checks: {
    ...ofStep,
    name: t.string().describe("The check's name."),
    otherwise: t.string().describe("fail, warn or quarantine."),
    passed: t.boolean().describe("Whether no row failed it."),
    failed_rows: t.bigint().describe("How many did."),
    message: t.string().nullable().describe("What was found."),
    checked_at: t.timestamp().describe("When its step ended."),
  },
  logs: {
    ...ofStep,
    asset: ofStep.asset.nullable(),
    logged_at: t.timestamp().describe("When it was written."),
    sequence: t.int().describe("Its place in the run's log."),
    level: t.string().describe("debug, info, warn or error."),
    message: t.string().describe("The line."),
  },
} satisfies Record<string, Columns>;

export type SystemTableName = keyof typeof COLUMNS;
export type StoredRow<Name extends SystemTableName> = ReadRow<(typeof COLUMNS)[Name]>;
export type SystemRow<Name extends SystemTableName> = WrittenRow<(typeof COLUMNS)[Name]>;

const table = (name: SystemTableName, description: string): RecordTable => ({
  key: `system.${name}`,
  description,
  columns: fieldsOf(COLUMNS[name]),
});

export const SYSTEM_TABLES: Readonly<Record<SystemTableName, RecordTable>> = {
  runs: table(
    "runs",
    "Each run that had steps. A long one has a row from when it began, and another from when it ended.",
  ),
  steps: table("steps", "Each step of each run."),
  checks: table("checks", "The result of each check in each step."),
  logs: table("logs", "What the steps logged."),
};

/** One row for each run: its last. */
export function latestRuns(scan: string): string {
  return `SELECT * FROM (${scan}) QUALIFY row_number() OVER (PARTITION BY id ORDER BY ended_at DESC NULLS LAST) = 1`;
}
