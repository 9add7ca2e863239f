import type { AssetDefinition } from "../define/asset.js";
import type { Log, LogLevel } from "../define/body.js";
import { BranchTable } from "../delta/branch-table.js";
import type { Project } from "../project/project.js";
import { commitStep } from "./commit.js";
import type { Decision } from "./decide.js";
import { decide } from "./decide.js";
import { DuckDbRows } from "./duckdb-rows.js";
import { fitsTable, mustReplace } from "./evolution.js";
import { pinInputs } from "./pin.js";
import type { Prepared } from "./prepare.js";
import { auditStoredRows, buildRows, keepRows } from "./prepare.js";
import type { RowEngine } from "./row-engine.js";
import { StartAgain } from "./start-again.js";
import type { Outcome } from "./step-result.js";
import { committedResult } from "./step-result.js";
import type { CheckResult, Step, StepHooks, StepRequest } from "./step-types.js";
import type { Survey } from "./survey.js";
import { surveyLake } from "./survey.js";

function logTo(hooks: StepHooks): Log {
  const at =
    (level: LogLevel) =>
    (message: string): void =>
      hooks.log(level, String(message));
  return Object.assign(at("info"), { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") });
}

async function rowEngineFor(step: Step): Promise<RowEngine> {
  if (step.asset.engine !== "spark") return new DuckDbRows(step);
  const { SparkRows } = await import("./spark/spark-rows.js");
  return new SparkRows(step);
}

/** Being found unchanged is worth a commit only where freshness is measured from it. */
function renewsFreshness({ asset, state, record, request, isBuiltOnMain }: Survey): boolean {
  const isAsPlanned = record?.entryVersion === request.entryVersion;
  return asset.freshness !== undefined && !isBuiltOnMain && isAsPlanned && fitsTable(asset, state);
}

/** Refuses a table that cannot be written, before a body that may take hours. Gives whether the stored rows are discarded. */
async function openForWriting({ project, asset, state, request }: Survey): Promise<boolean> {
  const table = project.table(asset.key);
  table.expectWritable(state);
  await project.writeRoot.expectConditionalWrites();
  const discards = mustReplace(asset, state, request.fromScratch, project.branch) || request.fromScratch !== undefined;
  if (table instanceof BranchTable && (await table.fork(state)))
    throw new StartAgain("the branch now has a table of its own");
  return discards;
}

function stageAndAudit(step: Step, engine: RowEngine, { action }: Decision, discards: boolean): Promise<Prepared> {
  if (action === "build") return buildRows(step, engine, discards);
  return action === "audit" ? auditStoredRows(step, engine) : keepRows(step);
}

function outcomeOf({ checks }: Step, { action }: Decision, prepared: Prepared, version: number): Outcome {
  const { effect, changed, quarantine } = prepared;
  return {
    outcome: action === "skip" ? "skipped" : changed ? "written" : "unchanged",
    rows: effect.rows,
    quarantined: quarantine.newRows,
    ...(effect.changes && { changes: effect.changes }),
    version,
    ...(checks.length > 0 && { checks }),
  };
}

async function wasBuiltMeanwhile({ project, asset, state, record, request }: Survey): Promise<boolean> {
  const latest = await project
    .table(asset.key)
    .refresh()
    .catch(() => state);
  return latest?.partitions.get(request.partition)?.entryVersion !== record?.entryVersion;
}

/** One try at a step: survey, decide, pin, stage and audit, commit. `checks` is filled in as they run. */
export async function attempt(
  project: Project,
  asset: AssetDefinition,
  planned: StepRequest,
  hooks: StepHooks,
  checks: CheckResult[],
): Promise<Outcome> {
  const { signal, progress } = hooks;
  const survey = await surveyLake(project, asset, planned);
  const { request, state, record } = survey;
  const committed = committedResult(request, record);
  if (committed) return committed;

  const decision = await decide(survey, signal);
  if (decision.action === "skip" && !renewsFreshness(survey))
    return { outcome: "skipped", rows: record?.entry?.rows ?? 0, quarantined: 0 };

  const discards = await openForWriting(survey);
  const pinned = await pinInputs(survey, decision, discards);
  const scratch = project.staging.child();
  const session = await project.engine.acquire(signal);
  const partition = survey.own.partitions.describe(request.partition);
  const surroundings = { session, scratch, signal, log: logTo(hooks), progress, checks };
  const step: Step = { project, asset, request, partition, state, record, ...pinned, ...surroundings };
  const engine = await rowEngineFor(step);
  try {
    const prepared = await stageAndAudit(step, engine, decision, discards).finally(() =>
      project.engine.release(session),
    );
    const version = await commitStep(step, prepared, decision, hooks);
    // One that is left behind no longer matches the ledger, so it is never resumed.
    if (prepared.checkpoints?.inUse) await prepared.checkpoints.clear().catch(() => {});
    return outcomeOf(step, decision, prepared, version);
  } catch (error) {
    // Another process that finished this partition first may have taken files away from under it.
    if (await wasBuiltMeanwhile(survey)) throw new StartAgain("another process built the partition");
    throw error;
  } finally {
    await engine.close?.().catch(() => {});
    await scratch.remove();
  }
}
