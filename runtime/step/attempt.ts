import type { AssetDefinition } from "../define/asset.js";
import { messageOf } from "../errors.js";
import { expectInputsAsDeclared } from "../plan/edited-inputs.js";
import type { Project } from "../project/project.js";
import { withStoredColumns } from "../project/python/stored-columns.js";
import { commitStep } from "./commit.js";
import type { Decision } from "./decide.js";
import { decide, isSuperseded } from "./decide.js";
import { DuckDbRows } from "./duckdb-rows.js";
import { fitsTable, mustReplace } from "./evolution.js";
import { type Built, buildCheapest } from "./incremental/build.js";
import { joinSmallFiles } from "./incremental/join-small-files.js";
import { guardStoredRows, migrationOutcome } from "./migration/guard.js";
import { openForWriting, withStep } from "./open-step.js";
import { pinInputs, pinTables } from "./pin.js";
import { keepRows } from "./prepare.js";
import { runsForColumns, withResultColumns } from "./python/result-columns.js";
import type { RowEngine } from "./row-engine.js";
import { StartAgain } from "./start-again.js";
import type { Outcome } from "./step-result.js";
import { committedResult } from "./step-result.js";
import type { CheckResult, Step, StepHooks, StepRequest } from "./step-types.js";
import type { Survey } from "./survey.js";
import { surveyLake } from "./survey.js";

/** Being found unchanged is worth a commit only where freshness is measured from it. */
function renewsFreshness({ asset, state, record, request, isBuiltOnMain }: Survey): boolean {
  const isAsPlanned = record?.entryVersion === request.entryVersion;
  return asset.freshness !== undefined && !isBuiltOnMain && isAsPlanned && fitsTable(asset, state);
}

function outcomeOf({ checks }: Step, prepared: Built, version: number): Outcome {
  const { effect, changed, quarantine, isSkipped, how } = prepared;
  return {
    outcome: isSkipped ? "skipped" : changed ? "written" : "unchanged",
    rows: effect.rows,
    quarantined: quarantine.newRows,
    ...(effect.changes && { changes: effect.changes }),
    ...how,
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

/** A Python asset that declares no columns starts from those that its table has now. */
async function surveyWithColumns(project: Project, asset: AssetDefinition, planned: StepRequest): Promise<Survey> {
  const survey = await surveyLake(project, asset, planned);
  const stored = withStoredColumns(asset, survey.state);
  return stored === asset ? survey : surveyWithColumns(project, stored, planned);
}

/** Runs such an asset's body, and builds under the columns that it gave. */
async function buildFromResult(
  survey: Survey,
  decision: Decision,
  step: Step,
  discards: boolean,
): Promise<[Step, Built]> {
  const { project, state, request } = survey;
  const ran = await withResultColumns(step);
  const { asset } = ran;
  const replaces = mustReplace(asset, state, request.fromScratch, project.branch) || discards;
  const { tables: own } = await pinTables({ ...survey, asset }, []);
  const shaped = { ...ran, tables: [...new Map([...ran.tables, ...own])] };
  return [shaped, await buildCheapest(survey, decision, shaped, new DuckDbRows(shaped), replaces)];
}

/** Gives the step that is to be committed, and its rows. */
async function prepare(
  survey: Survey,
  decision: Decision,
  step: Step,
  engine: RowEngine,
  discards: boolean,
): Promise<[Step, Built]> {
  if (decision.action !== "build") return [step, { ...(await keepRows(step)), how: {}, isSkipped: true }];
  if (runsForColumns(step, discards)) return buildFromResult(survey, decision, step, discards);
  return [step, await buildCheapest(survey, decision, step, engine, discards)];
}

/** One try at a step: survey, guard, decide, pin, stage and audit, commit. `checks` is filled in as they run. */
export async function attempt(
  project: Project,
  declared: AssetDefinition,
  planned: StepRequest,
  hooks: StepHooks,
  checks: CheckResult[],
): Promise<Outcome> {
  if (declared.columnsProblem) throw declared.columnsProblem;
  const survey = await surveyWithColumns(project, declared, planned);
  const { asset, request, state, record } = survey;
  const committed = committedResult(request, record);
  if (committed) return committed;
  const skipped: Outcome = { outcome: "skipped", rows: record?.entry?.rows ?? 0, quarantined: 0 };
  if (isSuperseded(survey)) return skipped;
  await guardStoredRows(survey, hooks, checks);

  const decision = await decide(survey, hooks.signal);
  if (decision.action === "skip") {
    const migrated = migrationOutcome(survey);
    if (!renewsFreshness(survey) || (migrated && !request.demand)) return migrated ?? skipped;
  }

  expectInputsAsDeclared(survey.facts, survey.own, survey.judge, request.partition, !request.fromScratch);
  const discards = mustReplace(asset, state, request.fromScratch, project.branch) || request.fromScratch !== undefined;
  await openForWriting(survey);
  const pinned = await pinInputs(survey, decision, discards);
  try {
    return await withStep(survey, { ...pinned, checks }, hooks, async (opened, engine, releaseSession) => {
      const [step, prepared] = await prepare(survey, decision, opened, engine, discards);
      releaseSession();
      const version = await commitStep(step, prepared, decision, survey.judge, hooks);
      // One that is left behind no longer matches the ledger, so it is never resumed.
      if (prepared.checkpoints?.inUse) await prepared.checkpoints.clear().catch(() => {});
      // The rows are published by now, so a failure here costs only speed.
      if (prepared.how.incrementalBy)
        await joinSmallFiles(project, asset, request.partition, step.signal).catch((error: unknown) =>
          step.log.warn(`its small files could not be joined: ${messageOf(error)}`),
        );
      return outcomeOf(step, prepared, version);
    });
  } catch (error) {
    // Another process that finished this partition first may have taken files away from under it.
    if (await wasBuiltMeanwhile(survey)) throw new StartAgain("another process built the partition");
    throw error;
  }
}
