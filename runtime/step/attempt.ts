import type { AssetDefinition } from "../define/asset.js";
import { messageOf } from "../errors.js";
import type { Project } from "../project/project.js";
import { commitStep } from "./commit.js";
import { decide, isSuperseded } from "./decide.js";
import { fitsTable, mustReplace } from "./evolution.js";
import { type Built, buildCheapest } from "./incremental/build.js";
import { joinSmallFiles } from "./incremental/join-small-files.js";
import { guardStoredRows, migrationOutcome } from "./migration/guard.js";
import { openForWriting, withStep } from "./open-step.js";
import { pinInputs } from "./pin.js";
import { keepRows } from "./prepare.js";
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

/** One try at a step: survey, guard, decide, pin, stage and audit, commit. `checks` is filled in as they run. */
export async function attempt(
  project: Project,
  asset: AssetDefinition,
  planned: StepRequest,
  hooks: StepHooks,
  checks: CheckResult[],
): Promise<Outcome> {
  if (asset.columnsProblem) throw asset.columnsProblem;
  const survey = await surveyLake(project, asset, planned);
  const { request, state, record } = survey;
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

  const discards = mustReplace(asset, state, request.fromScratch, project.branch) || request.fromScratch !== undefined;
  await openForWriting(survey);
  const pinned = await pinInputs(survey, decision, discards);
  try {
    return await withStep(survey, { ...pinned, checks }, hooks, async (step, engine, releaseSession) => {
      const prepared: Built =
        decision.action === "build"
          ? await buildCheapest(survey, decision, step, engine, discards)
          : { ...(await keepRows(step)), how: {}, isSkipped: true };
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
