import type { AssetDefinition } from "../define/asset.js";
import type { Graph } from "../define/graph.js";
import { demandOf } from "../plan/demand.js";
import { type RunParams, resolveParams } from "../plan/params.js";
import { filterPartitions } from "../plan/partition-filter.js";
import { planSteps, type StepPlan } from "../plan/plan.js";
import { select } from "../plan/selection.js";
import { assess } from "../plan/staleness.js";
import { withRebuilds } from "../project/added-readers.js";
import { gatherFacts, type LakeFacts, observeSources } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { type RunOptions, validateRunOptions } from "./run-options.js";

/** A request, resolved against the graph and the clock. Status, plans and runs all start from one. */
export interface Scope {
  readonly graph: Graph;
  readonly options: RunOptions;
  readonly selected: readonly AssetDefinition[];
  /** The selection and all that is upstream of it. */
  readonly assets: readonly AssetDefinition[];
  readonly params: RunParams;
  readonly now: number;
  /** Whether being late is a reason to fetch. */
  readonly keepsFresh: boolean;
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
    params: resolveParams(assets, own, now, project.timezone),
    now,
    keepsFresh,
  };
}

/** The scope of a run that is about to begin. Unlike a status or a plan, it lets suppliers look outside the lake. */
export async function prepareScope(project: Project, options: RunOptions): Promise<Scope> {
  const scope = await resolveScope(project, options);
  const asks = scope.keepsFresh || options.refresh === true;
  await Promise.all(project.suppliers.map((supplier) => supplier.prepare(scope.assets, scope.params, asks)));
  return (await project.graph()) === scope.graph ? scope : resolveScope(project, options);
}

/** Reads the lake, and asks the sources about the partitions that the request concerns. */
export async function gatherScopeFacts(
  project: Project,
  { assets, params, now, options, selected }: Scope,
  signal?: AbortSignal,
): Promise<LakeFacts> {
  const facts = await withRebuilds(project, await gatherFacts(project, assets, params, now));
  if (options.observe === false) return facts;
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
  const { partitions, refresh, force, fromScratch } = options;
  return planSteps(facts, { selected, partitions, refresh, force, fromScratch, settled, keepsFresh });
}
