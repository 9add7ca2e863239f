import { isObserved } from "../define/asset.js";
import { MedallionError } from "../errors.js";
import { type Cause, Judge } from "../plan/causes.js";
import { factsOf, type Observation } from "../plan/facts.js";
import { withObservations } from "../project/gather-facts.js";
import { observe } from "../project/observe.js";
import type { Survey } from "./survey.js";

export type Decision = { readonly causes?: readonly Cause[] } & (
  | { readonly action: "skip" | "audit" }
  | { readonly action: "build"; readonly token: string | undefined }
);

/** The plan may be old by now, so a step looks again at what it was planned for, as the lake stands. */
export async function decide({ project, facts, own, request }: Survey, signal: AbortSignal): Promise<Decision> {
  const { asset, ledger, partitions } = own;
  const key = request.partition;
  const { entry, entryVersion } = ledger?.partitions.get(key) ?? {};

  const isRebuilt = entry !== undefined && entryVersion !== request.entryVersion;
  const isForced = request.force && (!isRebuilt || (request.fromScratch !== undefined && entry.run < request.run));
  const judged = (observation: Observation | undefined): ReturnType<Judge["causes"]> => {
    const observed = withObservations(facts, new Map([[asset.key, new Map(observation && [[key, observation]])]]));
    return new Judge(observed, factsOf(observed, asset)).causes(key);
  };
  let causes = judged(undefined);
  // A later run has built it meanwhile, from other code or parameters. A late worker must not undo that.
  const isSuperseded = isRebuilt && entry.run > request.run;
  const isOtherCode = isSuperseded && new Judge(facts, own).codeChange(entry) !== undefined;
  if (isOtherCode || (isSuperseded && causes.some(({ kind }) => kind === "params"))) return { action: "skip" };

  // Before the body, so that a change while it runs shows as stale afterwards.
  const mustBuild = isForced || causes.some((cause) => !cause.auditOnly);
  const observation =
    isObserved(asset) && (request.observe || mustBuild)
      ? await observe(project, asset, partitions.describe(key), request.params, signal)
      : undefined;
  signal.throwIfAborted();
  if (observation && "error" in observation) {
    throw new MedallionError("OBSERVE_FAILED", `its source could not be observed: ${observation.error}`);
  }
  if (observation) causes = judged(observation);
  if (isForced || causes.some((cause) => !cause.auditOnly))
    return { action: "build", token: observation?.token, causes };
  return { action: causes.length > 0 ? "audit" : "skip", causes };
}
