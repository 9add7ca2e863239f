import { type AssetDefinition, isOutput } from "../define/asset.js";
import { metBrokenDuckDb } from "../engines/duckdb/engine.js";
import { MedallionError, messageOf, toMedallionError } from "../errors.js";
import { decodeParams } from "../plan/params.js";
import { expectKeyFiles } from "../project/partition-keys.js";
import type { Project } from "../project/project.js";
import { tableRows } from "../project/table-scan.js";
import { attempt } from "./attempt.js";
import { committerOf } from "./committer.js";
import { withConsoleInLog } from "./console-capture.js";
import { diagnose } from "./failure/diagnose.js";
import { failureLine } from "./failure/stack.js";
import { attemptOutput } from "./output/attempt.js";
import { explainSqlError } from "./sql-errors.js";
import { StartAgain } from "./start-again.js";
import { failedResult, stepResult } from "./step-result.js";
import type { CheckResult, StepHooks, StepRequest, StepResult } from "./step-types.js";

/** Each attempt may run the body, so far fewer are allowed than tries at a commit. */
const MOST_ATTEMPTS = 20;
const MOST_RESTARTS = 5;

const runsCode = ({ body }: AssetDefinition): boolean => body.kind === "run" || body.kind === "from";

async function attemptUntilSettled(
  project: Project,
  asset: AssetDefinition,
  request: StepRequest,
  hooks: StepHooks,
): Promise<StepResult> {
  let checks: CheckResult[] = [];
  const arrived = committerOf(project, asset).expect();
  const staged = (): void => {
    hooks.staged();
    arrived();
  };
  try {
    if (asset.body.kind === "external") {
      const table = project.tableOf(asset);
      const state = await table.refresh();
      await expectKeyFiles(project, asset, state);
      return stepResult(request, {
        outcome: "skipped",
        rows: await tableRows(project, table, state),
        quarantined: 0,
      });
    }
    const attemptOnce = isOutput(asset) ? attemptOutput : attempt;
    let restarts = 0;
    for (let count = 0; count < MOST_ATTEMPTS; count++) {
      hooks.signal.throwIfAborted();
      checks = [];
      const tried = restarts > 0 ? { ...request, isAfterRestart: true } : request;
      try {
        return stepResult(request, await attemptOnce(project, asset, tried, { ...hooks, staged }, checks));
      } catch (error) {
        if (error instanceof StartAgain) continue;
        // An output may have delivered a part, so only its own `retries` repeat it.
        if (!metBrokenDuckDb(error) || isOutput(asset) || ++restarts > MOST_RESTARTS) throw error;
        hooks.log("warn", "it starts again, since a query broke DuckDB");
      }
    }
    throw new MedallionError(
      "COMMIT_CONFLICT",
      `other writers changed its rows ${MOST_ATTEMPTS} times while it was being built. Run it again when they have finished.`,
    );
  } catch (error) {
    if (hooks.signal.aborted) return failedResult(request, toMedallionError(hooks.signal.reason, "CANCELLED"), checks);
    const failure = explainSqlError(error);
    hooks.log("error", failureLine(failure));
    return failedResult(
      request,
      failure,
      checks,
      diagnose(failure, { asset, root: project.root, ranCode: runsCode(asset) }),
    );
  } finally {
    arrived();
  }
}

/** Pins the inputs, runs the body, stages, audits and commits one partition. A failure is a result, and is not thrown. */
export async function buildStep(
  project: Project,
  asset: AssetDefinition,
  request: StepRequest,
  hooks: StepHooks,
): Promise<StepResult> {
  const build = (): Promise<StepResult> => attemptUntilSettled(project, asset, request, hooks);
  const result = await (runsCode(asset) ? withConsoleInLog(hooks.log, build) : build());
  if (asset.body.kind === "from") {
    await asset.body.connector
      .ended?.({ run: request.run, params: decodeParams(asset, request.params), error: result.error })
      .catch((error: unknown) => hooks.log("warn", messageOf(error)));
  }
  return result;
}
