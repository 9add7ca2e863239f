import type { AssetDefinition } from "../define/asset.js";
import type { Graph } from "../define/graph.js";
import { demandOf } from "../plan/demand.js";
import { factsOf } from "../plan/facts.js";
import type { RunParams } from "../plan/params.js";
import { filterPartitions } from "../plan/partition-filter.js";
import { planSteps, type StepPlan } from "../plan/plan.js";
import { select } from "../plan/selection.js";
import { assess } from "../plan/staleness.js";
import { liftsLimits } from "../plan/write-limit.js";
import { withRebuilds } from "../project/added-readers.js";
import { gatherFacts, type LakeFacts, observeSources, withObservations } from "../project/gather-facts.js";
import { observeMovedSources } from "../project/moved-sources.js";
import { resolveProjectParams } from "../project/param-defaults.js";
import type { Project } from "../project/project.js";
import { withRepeatedKeys } from "../project/repeated-keys.js";
import { recordBaselines } from "../step/record-baselines.js";
import { switchOffFeatures } from "../step/switch-off.js";
import { withFailedRefreshes } from "./failed-refreshes.js";
import { type RunOptions, validateRunOptions } from "./run-options.js";

/** A request, resolved against the graph and the clock. Status, plans and runs all start from one. */
export interface Scope {
  readonly graph: Graph;
  readonly options: RunOptions;
  readonly selected: readonly AssetDefinition[];
  /** The selection and all that is upstream of it. */
  readonly assets: readonly AssetDefinition[];
  readonly params: RunParams;
  /** The names of the parameters that the request sets itself. */
  readonly overridden: readonly string[];
  readonly now: number;
  /** Whether being late is a reason to fetch. */
  readonly keepsFresh: boolean;
  /** Whether a branch, though it observes no other source, observes those whose location was edited. */
  readonly observesMoved?: boolean;
}

export async function resolveScope(project: Project, given: RunOptions): Promise<Scope> {
  validateRunOptions(given);
  // A branch does not observe its sources unless `observe` is set.
  const keepsFresh = project.branch === undefined || given.observe === true;
  const options = keepsFresh ? given : { ...given, observe: false };
  const graph = await project.graph();
  const selected = select(graph, options.select);
  const assets = graph.withUpstream(selected);
  const now = Date.now();
  const overrides = options.params ?? {};
  // A parameter that only some other pipeline has is allowed, and ignored.
  const isElsewhere = (name: string): boolean =>
    !assets.some((asset) => name in asset.params) && graph.assets.some((asset) => name in asset.params);
  const own = Object.fromEntries(Object.entries(overrides).filter(([name]) => !isElsewhere(name)));
  return {
    graph,
    options,
    selected,
    assets,
    params: await resolveProjectParams(project, assets, own, now),
    overridden: Object.keys(own).filter((name) => own[name] !== undefined),
    now,
    keepsFresh,
    observesMoved: !keepsFresh && given.observe === undefined,
  };
}

/** The scope of a run that is about to begin. Unlike a status or a plan, it lets suppliers look outside the lake. */
export async function prepareScope(project: Project, options: RunOptions): Promise<Scope> {
  const scope = await resolveScope(project, options);
  if (liftsLimits(options)) for (const asset of scope.selected) await switchOffFeatures(project, asset);
  const asks = scope.keepsFresh || options.refresh === true;
  await Promise.all(project.suppliers.map((supplier) => supplier.prepare(scope.assets, scope.params, asks)));
  return (await project.graph()) === scope.graph ? scope : resolveScope(project, options);
}

/** Adds what only a look beyond the ledgers can tell: where `added()` cannot go on, and which new keys are repeated. */
export async function withObstacles(project: Project, facts: LakeFacts): Promise<LakeFacts> {
  return withFailedRefreshes(project, await withRepeatedKeys(project, await withRebuilds(project, facts)));
}

/** All that the lake itself can tell the planner. No source is asked. */
export async function readScopeFacts(project: Project, { assets, params, now, overridden }: Scope): Promise<LakeFacts> {
  return withObstacles(project, await gatherFacts(project, assets, params, now, overridden));
}

/** Reads the lake, and asks the sources about the partitions that the request concerns. */
export async function gatherScopeFacts(project: Project, scope: Scope, signal?: AbortSignal): Promise<LakeFacts> {
  const { options, selected } = scope;
  const facts = await readScopeFacts(project, scope);
  if (options.observe === false) return scope.observesMoved ? observeMovedSources(project, facts, signal) : facts;
  const filter =
    options.partitions === undefined
      ? undefined
      : filterPartitions(options.partitions, [...facts.assets.values()], true);
  return observeSources(project, facts, filter && demandOf(assess(facts), selected, filter), signal);
}

export function planScope(
  facts: LakeFacts,
  { selected, options, keepsFresh }: Scope,
  settled?: ReadonlySet<string>,
): StepPlan {
  const { partitions, refresh, force, fromScratch, acceptLoss } = options;
  return planSteps(facts, { selected, partitions, refresh, force, fromScratch, acceptLoss, settled, keepsFresh });
}

/** After a run's steps: deals with the kept edits that need no step. `planned` has what the sources answered. */
export async function finishKeptEdits(
  project: Project,
  scope: Scope,
  planned: LakeFacts,
  { edits }: StepPlan,
  run: string,
): Promise<void> {
  // A branch would have to clone the table, and so would have something to promote that it never built.
  if (project.branch !== undefined) return;
  for (const [key, { result, pending }] of edits) {
    // A migration, or an accepted loss, may leave baselines to record too.
    if (!pending && result !== "migrate" && !(result === "refuse" && scope.options.acceptLoss)) continue;
    const asset = scope.graph.get(key);
    const answers = factsOf(planned, asset).observations;
    const readFacts = async (): Promise<LakeFacts> => {
      const facts = await readScopeFacts(project, { ...scope, assets: scope.graph.withUpstream([asset]) });
      if (answers.size > 0 || scope.options.observe === false)
        return withObservations(facts, new Map([[key, answers]]));
      return observeSources(project, facts, new Map([[key, new Set(factsOf(facts, asset).partitions.keys)]]));
    };
    await recordBaselines(project, asset, readFacts, run);
  }
}
