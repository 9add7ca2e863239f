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
import { conditions, type RunFilter } from "./run-filter.js";
import {
  type FoundRun,
  type LogLine,
  type RunError,
  type RunStatus,
  type RunSummary,
  type StepRecord,
  scheduleIn,
} from "./run-record.js";
import { latestRuns, type StoredRow, SYSTEM_TABLES, type SystemTableName } from "./system-tables.js";

/** The most log lines that one call gives. */
export const MOST_LINES = 5000;

/** Answers are cached, since an open page repeats its queries each second and a table's version never changes. */
const answers = new WeakMap<TableState, Map<string, Promise<unknown[]>>>();
const ANSWERS_KEPT = 8;

async function read<Name extends SystemTableName, Row = StoredRow<Name>>(
  project: Project,
  name: Name,
  query: (scan: string) => string,
): Promise<Row[]> {
  const { key, columns } = SYSTEM_TABLES[name];
  const table = project.table(key);
  const state = await table.refresh();
  if (!state) return [];
  const ask = async (): Promise<Row[]> => {
    const { sql } = await scanTable(project, table, state, columns);
    return project.engine.use((session) => session.all<Row>(query(sql)));
  };
  const question = query("");
  const kept = answers.get(state) ?? new Map<string, Promise<unknown[]>>();
  const answer = kept.get(question) ?? ask();
  // Setting it again moves it to the end, so the first is the one that was used least lately.
  kept.delete(question);
  answers.set(state, kept.set(question, answer));
  if (kept.size > ANSWERS_KEPT) kept.delete(kept.keys().next().value as string);
  try {
    return (await answer) as Row[];
  } catch (error) {
    kept.delete(question);
    throw error;
  }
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
    schedule: row.schedule ?? scheduleIn(row.started_by),
    retryOf: row.retry_of ?? undefined,
    options: JSON.parse(row.options) as RunOptions,
    startedAt: iso(row.started_at),
    endedAt: row.ended_at && iso(row.ended_at),
    counts: { total: row.steps, ended: row.ended_at ? row.steps : 0, failed: row.failed_steps },
    error: errorOf(row),
  };
}

async function hasStepOf(project: Project, asset: string): Promise<string> {
  const { key, columns } = SYSTEM_TABLES.steps;
  const table = project.table(key);
  const state = await table.refresh();
  if (!state) return "false";
  const { sql } = await scanTable(project, table, state, columns);
  return `id IN (SELECT run_id FROM (${sql}) WHERE asset = ${literal(asset)})`;
}

/** The newest `limit` that pass the filter, or a few more. Those in `also` need not pass it. */
export async function archivedRuns(
  project: Project,
  filter: RunFilter,
  limit: number,
  also: readonly string[],
): Promise<RunSummary[]> {
  const tests = conditions(filter);
  if (filter.asset !== undefined) tests.push(await hasStepOf(project, filter.asset));
  const extra = tests.length > 0 ? also : [];
  const where = [tests.join(" AND ") || "true", ...extra.map((id) => `id = ${literal(id)}`)].join(" OR ");
  const query = (scan: string): string =>
    `SELECT * FROM (${latestRuns(scan)}) WHERE ${where} ORDER BY id DESC LIMIT ${limit + extra.length}`;
  return (await read(project, "runs", query)).map(toSummary);
}

/** For each of these runs: the first step that failed, and what came of one asset's steps. */
export async function archivedStepsOfNote(
  project: Project,
  runs: readonly string[],
  asset: string | undefined,
): Promise<Map<string, Pick<FoundRun, "failure" | "ofAsset">>> {
  if (runs.length === 0) return new Map();
  const isOwn = asset === undefined ? "false" : `asset = ${literal(asset)}`;
  const counts = ["written", "failed", "blocked"].map(
    (outcome) => `${outcome}: count(*) FILTER (own AND outcome = '${outcome}')::INTEGER`,
  );
  const query = (scan: string): string => `
    SELECT run_id, {total: count(*) FILTER (own)::INTEGER, ${counts.join(", ")}} AS counts,
           first({asset: asset, "partition": "partition", code: error_code, message: error_message}
                 ORDER BY own DESC, started_at, asset, "partition") FILTER (error_code IS NOT NULL) AS failure
    FROM (SELECT *, ${isOwn} AS own FROM (${scan}) WHERE run_id IN (${runs.map(literal).join(", ")})
          QUALIFY row_number() OVER (PARTITION BY run_id, asset, "partition" ORDER BY ended_at DESC) = 1)
    GROUP BY run_id`;
  type Row = { run_id: string; counts: FoundRun["ofAsset"]; failure: FoundRun["failure"] | null };
  const rows = await read<"steps", Row>(project, "steps", query);
  return new Map(
    rows.map((row) => [
      row.run_id,
      { failure: row.failure ?? undefined, ofAsset: asset === undefined ? undefined : row.counts },
    ]),
  );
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
      method: (row.method ?? undefined) as StepResult["method"],
      incrementalBy: (row.incremental_by ?? undefined) as StepResult["incrementalBy"],
      whyFull: row.why_full ?? undefined,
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
