import type { LogLevel } from "../../define/body.js";
import type { TableState } from "../../delta/table-state.js";
import { literal } from "../../engines/duckdb/sql-text.js";
import type { ErrorCode } from "../../errors.js";
import type { Reason } from "../../ledger/reason.js";
import type { Project } from "../../project/project.js";
import { scanTable } from "../../project/table-scan.js";
import type { CheckResult, StepResult } from "../../step/step-types.js";
import type { RunOptions } from "../run-options.js";
import { stepId } from "../step-graph.js";
import type { LogLine, RunError, RunStatus, RunSummary, StepRecord } from "./run-record.js";
import { latestRuns, type StoredRow, SYSTEM_TABLES, type SystemTableName } from "./system-tables.js";

/** The most log lines that one call gives. */
export const MOST_LINES = 5000;

/** Answers are cached, since an open page repeats its query each second and a table's version never changes. */
const lastRead = new WeakMap<TableState, { readonly question: string; readonly rows: readonly unknown[] }>();

async function read<Name extends SystemTableName>(
  project: Project,
  name: Name,
  query: (scan: string) => string,
): Promise<StoredRow<Name>[]> {
  const { key, columns } = SYSTEM_TABLES[name];
  const table = project.table(key);
  const state = await table.refresh();
  if (!state) return [];
  const question = query("");
  const last = lastRead.get(state);
  if (last?.question === question) return last.rows as StoredRow<Name>[];
  const { sql } = await scanTable(project, table, state, columns);
  const rows = await project.engine.use((session) => session.all<StoredRow<Name>>(query(sql)));
  lastRead.set(state, { question, rows });
  return rows;
}

const iso = (timestamp: string): string => new Date(timestamp).toISOString();

function errorOf({
  error_code,
  error_message,
}: {
  error_code: string | null;
  error_message: string | null;
}): RunError | undefined {
  return error_code === null ? undefined : { code: error_code as ErrorCode, message: error_message ?? "" };
}

function stepErrorOf(row: StoredRow<"steps">): StepResult["error"] {
  const { error_causes: causes, error_file: file, error_line: line, error_excerpt: excerpt } = row;
  const error = errorOf(row);
  if (!error) return undefined;
  return {
    ...error,
    ...(causes && { causes }),
    ...(file !== null && line !== null && { at: { file, line } }),
    ...(excerpt !== null && { excerpt }),
  };
}

function toSummary(row: StoredRow<"runs">): RunSummary {
  return {
    id: row.id,
    status: row.status as RunStatus,
    startedBy: row.started_by,
    options: JSON.parse(row.options) as RunOptions,
    startedAt: iso(row.started_at),
    endedAt: row.ended_at && iso(row.ended_at),
    counts: { total: row.steps, ended: row.ended_at ? row.steps : 0, failed: row.failed_steps },
    error: errorOf(row),
  };
}

/** The newest first. */
export async function archivedRuns(project: Project, limit: number): Promise<RunSummary[]> {
  return (await read(project, "runs", (scan) => `${latestRuns(scan)} ORDER BY id DESC LIMIT ${limit}`)).map(toSummary);
}

export async function archivedRun(project: Project, id: string): Promise<RunSummary | undefined> {
  return (await read(project, "runs", (scan) => latestRuns(`SELECT * FROM (${scan}) WHERE id = ${literal(id)}`))).map(
    toSummary,
  )[0];
}

export async function archivedSteps(project: Project, run: string): Promise<StepRecord[]> {
  const ofRun = (scan: string): string => `SELECT * FROM (${scan}) WHERE run_id = ${literal(run)}`;
  const [steps, checks] = await Promise.all([
    read(project, "steps", (scan) => `${ofRun(scan)} ORDER BY started_at NULLS LAST, asset, partition, ended_at`),
    read(project, "checks", ofRun),
  ]);
  const checksByStep = new Map<string, CheckResult[]>();
  for (const row of checks) {
    const { name, otherwise, passed, failed_rows, message } = row;
    const check = {
      name,
      otherwise: otherwise as CheckResult["otherwise"],
      passed,
      failedRows: Number(failed_rows),
      message: message ?? undefined,
    };
    checksByStep.set(stepId(row), [...(checksByStep.get(stepId(row)) ?? []), check]);
  }
  // A run that was taken for dead, and then woke, has some steps twice. The later row counts.
  const latest = new Map(steps.toSorted((a, b) => (a.ended_at < b.ended_at ? -1 : 1)).map((row) => [stepId(row), row]));
  return steps
    .filter((row) => latest.get(stepId(row)) === row)
    .map((row) => ({
      asset: row.asset,
      partition: row.partition,
      state: "ended",
      reasons: row.reasons.map(
        (text) => ({ kind: text.slice(0, text.indexOf(":")), message: text.slice(text.indexOf(":") + 2) }) as Reason,
      ),
      attempts: row.attempts,
      startedAt: row.started_at && iso(row.started_at),
      endedAt: iso(row.ended_at),
      outcome: row.outcome as StepResult["outcome"],
      rows: Number(row.rows),
      quarantined: Number(row.quarantined),
      version: row.version === null ? undefined : Number(row.version),
      checks: checksByStep.get(stepId(row)),
      error: stepErrorOf(row),
    }));
}

export async function archivedLines(project: Project, run: string, after: number): Promise<LogLine[]> {
  const query = (scan: string): string =>
    `SELECT DISTINCT * FROM (${scan}) WHERE run_id = ${literal(run)} AND sequence > ${Math.floor(after)} ORDER BY sequence LIMIT ${MOST_LINES}`;
  return (await read(project, "logs", query)).map(({ sequence, logged_at, asset, partition, level, message }) => ({
    sequence,
    time: iso(logged_at),
    asset,
    partition,
    level: level as LogLevel,
    message,
  }));
}
