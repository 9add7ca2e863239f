import type { AssetDefinition } from "../../define/asset.js";
import { MedallionError } from "../../errors.js";
import type { CodeVersion, LedgerEntry } from "../../ledger/ledger.js";
import { NOT_ON_A_BRANCH } from "../../plan/status.js";
import { placeDigest } from "../../project/destinations.js";
import type { Project } from "../../project/project.js";
import { committerOf } from "../committer.js";
import { type Decision, decide, isSuperseded } from "../decide.js";
import { openForWriting, withStep } from "../open-step.js";
import { pinInputs } from "../pin.js";
import type { Proposal } from "../proposal.js";
import { StartAgain } from "../start-again.js";
import { committedResult, type Outcome } from "../step-result.js";
import type { StepHooks, StepRequest } from "../step-types.js";
import { type Survey, surveyLake } from "../survey.js";
import { callOutput, writeOutput } from "./deliver.js";
import { repeatKey } from "./repeat-key.js";
import { noteUnfinished } from "./unfinished.js";

/** For a step whose commit lost a race: the key of the delivery that it had made by then. */
const unrecorded = new WeakMap<StepRequest, string>();

/** Commits a ledger entry, and no rows. Gives the version. */
async function record(
  { project, asset, request, state }: Survey,
  { causes = [] }: Decision,
  note: Pick<Proposal, "code" | "entry" | "files">,
  hooks: StepHooks,
): Promise<number> {
  const { demand } = request;
  const committed = committerOf(project, asset).submit({
    ...note,
    asset,
    request,
    found: state,
    readWholeTable: false,
    causes: [...causes, ...(demand ? [{ kind: demand.kind, text: demand.message }] : [])],
    quarantine: undefined,
    // What has left the lake is recorded, even if the run has been cancelled since.
    signal: new AbortController().signal,
  });
  hooks.staged();
  const version = await committed;
  if (version !== undefined) return version;
  hooks.unstaged();
  throw new StartAgain("another process ran the output before the commit");
}

/** Being found unchanged is worth a commit only where freshness is measured from it. */
async function skip(survey: Survey, decision: Decision, hooks: StepHooks): Promise<Outcome> {
  const { asset, request, state, record: found } = survey;
  const last = found?.entry as LedgerEntry;
  const { code: id, dataVersion: _, ...entry } = last;
  const skipped: Outcome = { outcome: "skipped", rows: entry.rows, quarantined: 0 };
  if (!asset.freshness || found?.entryVersion !== request.entryVersion) return skipped;
  const code = state?.codes.get(id) as CodeVersion;
  const renewed = { ...entry, run: request.run, at: Date.now() };
  return { ...skipped, version: await record(survey, decision, { code, entry: renewed, files: undefined }, hooks) };
}

/** One try at an output's step: survey, decide, pin, deliver, record. A crash between the last two repeats the delivery. */
export async function attemptOutput(
  project: Project,
  asset: AssetDefinition,
  planned: StepRequest,
  hooks: StepHooks,
): Promise<Outcome> {
  if (project.branch !== undefined) throw new MedallionError("USAGE", `${NOT_ON_A_BRANCH}.`);
  if (asset.columnsProblem) throw asset.columnsProblem;
  const survey = await surveyLake(project, asset, planned);
  const { request, own } = survey;
  const last = survey.record?.entry;
  // Nobody can tell which of two different deliveries arrived last, so the one whose commit lost delivers again.
  const isInDoubt = unrecorded.has(planned) && unrecorded.get(planned) !== last?.delivered?.key;
  if (!isInDoubt) {
    const committed = committedResult(request, survey.record);
    if (committed) return committed;
    if (isSuperseded(survey)) return { outcome: "skipped", rows: last?.rows ?? 0, quarantined: 0 };
  }
  const decision = await decide(survey, hooks.signal, isInDoubt);
  if (decision.action === "skip") return skip(survey, decision, hooks);

  await openForWriting(survey);
  const pinned = await pinInputs(survey, decision, false);
  const place = placeDigest(project, asset, own.partitions.describe(request.partition));
  const { basis, key } = repeatKey(survey, pinned.basis, place);
  let { state } = survey;
  const begin = async (): Promise<void> => {
    state = await noteUnfinished(survey, { basis, key }, hooks.signal);
  };
  const { rows, receipt } = await withStep(survey, { ...pinned, checks: [] }, hooks, (step) =>
    asset.destination ? writeOutput(step, own, asset.destination, { key, begin }) : callOutput(step, { key, begin }),
  );
  unrecorded.set(planned, key);
  const entry = {
    params: request.params,
    overridden: own.overridden.length > 0 || undefined,
    ...pinned.basis,
    rows,
    quarantined: 0,
    run: request.run,
    at: Date.now(),
    delivered: { basis, key, place, receipt },
  };
  const note = { code: own.code, entry, files: { add: [], remove: [] } };
  const version = await record({ ...survey, state }, decision, note, hooks);
  return { outcome: "written", rows, quarantined: 0, version };
}
