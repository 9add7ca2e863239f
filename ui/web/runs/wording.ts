import type { FoundRun, RunRequest, RunSummary, StepView } from "../../api/index.js";
import type { State } from "../components/state.js";
import { isGoing } from "../data/queries.js";
import { roughly } from "../format/time.js";
import { count, plural } from "../format/values.js";

export function stepTally(run: RunSummary): string {
  const { total, ended, failed } = run.counts;
  if (run.options.upkeep) return "Upkeep";
  if (total === 0) return isGoing(run) ? "Planning" : "No steps";
  const steps = ended === total ? plural(total, "step") : `${count(ended)} of ${plural(total, "step")}`;
  return failed > 0 ? `${steps}, ${count(failed)} failed` : steps;
}

export function assetTally({ total, ...outcomes }: NonNullable<FoundRun["ofAsset"]>): string {
  const parts = Object.entries(outcomes).filter(([, steps]) => steps > 0);
  return (
    parts.map(([outcome, steps]) => `${count(steps)} ${outcome}`).join(", ") || `${plural(total, "step")}, none written`
  );
}

export const timeLeft = (etaMs: number | undefined): string =>
  etaMs === undefined ? "" : `about ${roughly(etaMs)} left`;

const listed = (items: RunRequest["select"]): string => [items ?? []].flat().join(" ");

export const upkeepText = (tasks: readonly string[]): string =>
  tasks.join(" and ").replace(/^./, (first) => first.toUpperCase());

/** What a run was asked to do. */
export function requestText({
  select,
  partitions,
  refresh,
  force,
  fromScratch,
  acceptLoss,
  params,
  upkeep,
  promote,
}: RunSummary["options"]): string {
  if (promote) return `Promote ${promote}`;
  if (upkeep) return `${upkeepText(upkeep)} ${listed(select) || "everything"}`;
  return [
    `Materialize ${listed(select) || (force || fromScratch ? "everything" : "stale")}`,
    listed(partitions),
    refresh && "refresh",
    force && "force",
    fromScratch && "from scratch",
    acceptLoss && "loss accepted",
    ...Object.entries(params ?? {}).map(([name, value]) => `${name}=${value}`),
  ]
    .filter(Boolean)
    .join(" · ");
}

export const stepState = ({ state, outcome }: StepView): State => (state === "ended" ? (outcome ?? "blocked") : state);

export function stepName({ asset, partition }: { asset: string | null; partition: string | null }): string {
  return partition === null ? (asset ?? "") : `${asset} ${partition}`;
}

/** Most messages begin with their asset's key, which is then not said twice. */
export function failureText({ message, ...step }: NonNullable<FoundRun["failure"]>): string {
  return message.startsWith(step.asset) ? message : `${stepName(step)}: ${message}`;
}
