import type { AssetDefinition } from "../../define/asset.js";
import type { CrossCheck } from "../../define/cross-checks.js";
import { redact } from "../../define/secrets.js";
import { placeNote } from "../../define/sql-origins.js";
import { substituteParameters } from "../../define/sql-tokens.js";
import { type NamedQueries, withTables } from "../../engines/duckdb/sql-text.js";
import { messageOf, toMedallionError } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { scanAsset } from "../../project/table-scan.js";
import { countFailing, firstRows } from "../../step/failed-rows.js";
import { offsetInSql } from "../../step/failure/sql-offset.js";
import { explainSqlError } from "../../step/sql-errors.js";
import type { WorkContext } from "../run.js";
import type { PinnedCheck } from "./pin.js";
import {
  type CrossCheckStatus,
  statusOf,
  storeFailedRows,
  storeVerdicts,
  surveyCrossChecks,
  type Verdict,
} from "./verdicts.js";

const AT_ONCE = 4;
const LONGEST_MESSAGE = 1000;

/** The check's query over these tables. It has no parameters; the substitution drops its closing semicolon and comment. */
export const queryOver = (tables: NamedQueries, { sql }: CrossCheck): string =>
  withTables(
    tables,
    substituteParameters(sql, () => "NULL"),
  );

/** For the end of a message: where DuckDB's error lies in the check's file, if its query is from one. */
export function placeOfError(error: unknown, { sql }: CrossCheck): string {
  const found = offsetInSql(messageOf(error), sql);
  return found ? placeNote(sql, found.offset) : "";
}

/** A query for the rows that fail a check, in its pinned tables. */
export async function failingRowsQuery(project: Project, { check, states }: PinnedCheck): Promise<string> {
  const tables = check.inputs.map(
    async ({ alias, asset }) => [alias, (await scanAsset(project, asset, states.get(asset.key))).sql] as const,
  );
  return queryOver(await Promise.all(tables), check);
}

async function judge(
  project: Project,
  pinned: PinnedCheck & { readonly status: CrossCheckStatus },
  { signal, log }: WorkContext,
): Promise<Pick<Verdict, "passed" | "failedRows" | "message" | "error">> {
  const { name } = pinned.check;
  const told = (text: string): string => redact(text).slice(0, LONGEST_MESSAGE);
  try {
    const query = await failingRowsQuery(project, pinned);
    return await project.engine.use(async (session) => {
      const { rows, message } = await countFailing(session, query);
      try {
        if (rows > 0) await storeFailedRows(project, name, await firstRows(session, query));
        else if (pinned.status.passed === false) await storeFailedRows(project, name, undefined);
      } catch (error) {
        log("warn", `the rows that failed check "${name}" could not be kept: ${messageOf(error)}`);
      }
      return { passed: rows === 0, failedRows: rows, message: rows > 0 ? told(message) : undefined };
    }, signal);
  } catch (thrown) {
    const { code, message } = toMedallionError(explainSqlError(thrown), "SQL_FAILED");
    const error = { code, message: told(message) + placeOfError(thrown, pinned.check) };
    return { passed: false, failedRows: 0, message: `it could not be run: ${error.message}`, error };
  }
}

/** Runs the checks that read any of `assets`, and whose verdicts no longer hold. Gives what they found. */
export async function runCrossChecks(
  project: Project,
  assets: readonly AssetDefinition[],
  run: string,
  context: WorkContext,
): Promise<CrossCheckStatus[]> {
  const surveyed = await surveyCrossChecks(project, assets);
  const due = surveyed.filter(({ status, unbuilt }) => status.state !== "current" && unbuilt.length === 0);
  const verdicts = new Map<PinnedCheck, Verdict>();
  const queue = due.values();
  const work = async (): Promise<void> => {
    for (const pinned of queue) {
      const { name, otherwise } = pinned.check;
      const found = await judge(project, pinned, context);
      if (context.signal.aborted) return;
      verdicts.set(pinned, { name, stamp: pinned.stamp, ...found, run, at: new Date().toISOString() });
      if (found.passed) context.log("debug", `check "${name}" passed`);
      else context.log(otherwise === "fail" ? "error" : "warn", `check "${name}" failed: ${found.message}`);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  await storeVerdicts(project, [...verdicts.values()]);
  return due.filter((pinned) => verdicts.has(pinned)).map((pinned) => statusOf(pinned, verdicts.get(pinned)));
}
