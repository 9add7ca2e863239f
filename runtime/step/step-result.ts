import { type Diagnosis, toMedallionError } from "../errors.js";
import { type PartitionRecord, WHOLE } from "../ledger/ledger.js";
import type { CheckResult, StepRequest, StepResult } from "./step-types.js";

type StepName = Pick<StepRequest, "asset" | "partition">;
export type Outcome = Omit<StepResult, "asset" | "partition">;

export function stepResult({ asset, partition }: StepName, outcome: Outcome): StepResult {
  return { asset, partition: partition === WHOLE ? null : partition, ...outcome };
}

export function blockedResult(step: StepName): StepResult {
  return stepResult(step, { outcome: "blocked", rows: 0, quarantined: 0 });
}

export function failedResult(
  step: StepName,
  error: unknown,
  checks?: readonly CheckResult[],
  diagnosis?: Diagnosis,
): StepResult {
  const { code, message } = toMedallionError(error, "INTERNAL", step.asset);
  return stepResult(step, {
    outcome: "failed",
    rows: 0,
    quarantined: 0,
    ...(checks?.length && { checks }),
    error: { code, message, ...diagnosis },
  });
}

/** The result of a step that the ledger shows to be committed already, by whichever worker. */
export function committedResult(
  request: StepName & Pick<StepRequest, "run">,
  record: PartitionRecord | undefined,
): StepResult | undefined {
  const { entry, entryVersion: version } = record ?? {};
  if (entry?.run !== request.run) return undefined;
  const outcome = entry.dataVersion === version ? "written" : "unchanged";
  return stepResult(request, { outcome, rows: entry.rows, quarantined: entry.quarantined, version });
}
