import {
  observeMovedSources,
  type PlannedStep,
  planScope,
  readScopeFacts,
  resolveScope,
  WHOLE,
  withRenameSteps,
} from "../../../runtime/api/internal.js";
import type { PlanView, RunRequest } from "../../api/index.js";
import { type LakeReading, safeReasons } from "../live/lake-reading.js";
import { withLastObservations } from "../live/observations.js";
import { paramViews } from "./asset.js";

const STEPS_SHOWN = 50;

/** By the last observations, like the graph. The run itself asks the sources again. */
export async function planView(
  { workspace: { project }, observed }: LakeReading,
  request: RunRequest,
): Promise<PlanView> {
  const scope = await resolveScope(project, request);
  const stored = await readScopeFacts(project, scope);
  const facts = scope.observesMoved ? await observeMovedSources(project, stored) : stored;
  const planned = planScope(scope.options.observe === false ? facts : withLastObservations(facts, observed), scope);
  const plan = await withRenameSteps(project, scope, planned);
  const byAsset = new Map<string, PlannedStep[]>();
  for (const step of plan.steps) {
    const alike = byAsset.get(step.asset) ?? [];
    alike.push(step);
    byAsset.set(step.asset, alike);
  }
  const params = scope.assets.flatMap((asset) => paramViews(asset, scope.params[asset.key] ?? {}));
  return {
    stepCount: plan.steps.length,
    assets: [...byAsset].map(([asset, steps]) => ({
      asset,
      stepCount: steps.length,
      discardedRows: steps.reduce((sum, { stored }) => sum + (stored.action === "discard" ? stored.rows : 0), 0),
      steps: steps.slice(0, STEPS_SHOWN).map(({ partition, reasons, stored }) => ({
        partition: partition === WHOLE ? null : partition,
        reasons: safeReasons(reasons),
        stored,
      })),
    })),
    awaitingKeys: [...plan.awaitingKeys.keys()],
    ...(plan.edits.size > 0 && { edits: [...plan.edits].map(([asset, edit]) => ({ asset, ...edit })) }),
    params: [...new Map(params.map((param) => [param.name, param])).values()],
  };
}
