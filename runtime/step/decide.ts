import { isObserved } from "../define/asset.js";
import { MedallionError } from "../errors.js";
import { type Cause, Judge } from "../plan/causes.js";
import { factsOf, type Observation } from "../plan/facts.js";
import { defaultFailure } from "../plan/params.js";
import { toReason } from "../plan/reasons.js";
import { observeDestination } from "../project/destinations.js";
import { withObservations } from "../project/gather-facts.js";
import { observe } from "../project/observe.js";
import { joinObservations, observeSqlFiles } from "../project/sql-files.js";
import type { Survey } from "./survey.js";

export type Decision = { readonly causes?: readonly Cause[] } & (
  | { readonly action: "skip" }
  | { readonly action: "build"; readonly token: string | undefined; readonly files?: string | undefined }
);

/** Whether a later run has built the partition meanwhile, from other code or parameters. A late worker must not undo that. */
export function isSuperseded({ judge, record, request }: Survey): boolean {
  const { entry, entryVersion } = record ?? {};
  const wasBuiltLater = entry !== undefined && entryVersion !== request.entryVersion && entry.run > request.run;
  if (!entry || !(wasBuiltLater || (entry.carried?.run ?? "") > request.run)) return false;
  if (judge.codeChange(request.partition, entry) && (wasBuiltLater || judge.tableEdit())) return true;
  return wasBuiltLater && judge.partitionCauses(request.partition).some(({ kind }) => kind === "params");
}

/** The plan may be old by now, so a step looks again at what it was planned for, as the lake stands. With `isDue` it builds whatever it finds. */
export async function decide(
  { project, facts, own, request }: Survey,
  signal: AbortSignal,
  isDue = false,
): Promise<Decision> {
  const { asset, ledger, partitions } = own;
  const failure = defaultFailure(asset, request.params);
  if (failure !== undefined) throw new MedallionError("PARAM_INVALID", failure);
  const key = request.partition;
  const { entry, entryVersion } = ledger?.partitions.get(key) ?? {};

  const isRebuilt = entry !== undefined && entryVersion !== request.entryVersion;
  const isForced =
    isDue || (request.force && (!isRebuilt || (request.fromScratch !== undefined && entry.run < request.run)));
  const isAskedFor = (isForced && request.demand?.kind === "forced") || request.fromScratch;
  const judged = (observation: Observation | undefined): ReturnType<Judge["causes"]> => {
    const observed = withObservations(facts, new Map([[asset.key, new Map(observation && [[key, observation]])]]));
    const found = new Judge(observed, factsOf(observed, asset)).partitionCauses(key);
    const held = isAskedFor ? undefined : found.find(({ holdsBody }) => holdsBody);
    if (held) throw new MedallionError("ROWS_AT_RISK", `${toReason(held).message}.`);
    return found;
  };
  let causes = judged(undefined);
  // Before the body, so that a change while it runs shows as stale afterwards.
  const mustBuild = isForced || causes.length > 0;
  const lastBuild = request.fromScratch ? undefined : entry;
  const asks = request.observe || mustBuild || request.demand;
  const observation = joinObservations(
    asks && isObserved(asset)
      ? await observe(project, asset, partitions.describe(key), request.params, signal, lastBuild, mustBuild)
      : request.observe || request.demand
        ? await observeDestination(project, own, key, signal)
        : undefined,
    asks ? await observeSqlFiles(project, own, { signal }) : undefined,
  );
  signal.throwIfAborted();
  if (observation && "error" in observation) {
    throw new MedallionError("OBSERVE_FAILED", `its source could not be observed: ${observation.error}`);
  }
  if (observation) causes = judged(observation);
  if (isForced || causes.length > 0)
    return { action: "build", token: observation?.token, files: observation?.files?.token, causes };
  return { action: "skip", causes };
}
