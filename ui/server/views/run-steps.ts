import type { AssetTotal, StepsRequest, StepsView, StepView } from "../../api/index.js";

const stateOf = ({ state, outcome }: StepView): string => (state === "ended" ? (outcome ?? "blocked") : state);

/** So far, for a step that is running. Undefined for one that has not begun. */
function durationOf({ startedAt, endedAt }: StepView, now: number): number | undefined {
  if (startedAt === null) return undefined;
  return Math.max(0, (endedAt === null ? now : Date.parse(endedAt)) - Date.parse(startedAt));
}

/** In a long run, what is running or has failed would otherwise be out of sight. */
const urgency = (step: StepView): number => ["failed", "running"].indexOf(stateOf(step));

export function stepsPage(all: readonly StepView[], request: StepsRequest): StepsView {
  const { asset, partition, state, sort, offset, limit } = request;
  const now = Date.now();
  const ranked = all
    .filter(
      (step) =>
        (asset === undefined || step.asset === asset) &&
        (partition === undefined || (step.partition ?? "") === partition) &&
        (state === undefined || stateOf(step) === state),
    )
    .map((step) => ({
      step,
      rank: sort === "duration" ? (durationOf(step, now) ?? -1) : sort === "urgency" ? urgency(step) : 0,
      start: step.startedAt === null ? Number.MAX_SAFE_INTEGER : Date.parse(step.startedAt),
    }))
    .sort((a, b) => b.rank - a.rank || a.start - b.start);
  const end = offset + limit;
  const steps = ranked.slice(offset, end).map(({ step }) => step);
  return { steps, total: ranked.length, next: end < ranked.length ? end : null };
}

/** The asset that took the longest comes first. */
export function totalsByAsset(steps: readonly StepView[]): AssetTotal[] {
  const now = Date.now();
  const totals = new Map<string, AssetTotal>();
  for (const step of steps) {
    const { asset } = step;
    const sum = totals.get(asset) ?? { steps: 0, failed: 0, durationMs: 0, longestMs: 0 };
    const took = durationOf(step, now) ?? 0;
    totals.set(asset, {
      asset,
      steps: sum.steps + 1,
      failed: sum.failed + Number(step.outcome === "failed"),
      durationMs: sum.durationMs + took,
      longestMs: Math.max(sum.longestMs, took),
    });
  }
  return [...totals.values()].sort((a, b) => b.durationMs - a.durationMs);
}
