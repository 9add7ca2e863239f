import { isDeepStrictEqual } from "node:util";
import {
  type Assessments,
  type AssetStatus,
  assess,
  type CrossCheckStatus,
  crossCheckStatuses,
  dayOf,
  gatherFacts,
  type LakeFacts,
  observeMovedSources,
  planScope,
  type Reason,
  redact,
  resolveScope,
  type Scope,
  type UndeclaredTable,
  undeclaredTables,
  type Workspace,
  withFailedRefreshes,
  withObstacles,
} from "../../../runtime/api/internal.js";
import { withLastObservations } from "./observations.js";

/** The whole lake at one moment, judged. */
export interface LakeReading {
  readonly workspace: Workspace;
  readonly scope: Scope;
  readonly facts: LakeFacts;
  readonly observed: LakeFacts | undefined;
  readonly assessments: Assessments;
  readonly statuses: ReadonlyMap<string, AssetStatus>;
  readonly checks: CrossCheckStatus[];
  readonly undeclared: UndeclaredTable[];
  /** The assets that a run of everything would build. */
  readonly toBuild: ReadonlySet<string>;
}

/** A reason may quote a parameter, and that may be a secret. Only those are redacted, since it takes time. */
export function safeReasons(reasons: readonly Reason[]): Reason[] {
  return reasons.map((reason) => (reason.kind === "params" ? { ...reason, message: redact(reason.message) } : reason));
}

function isUnchanged(last: LakeReading, facts: LakeFacts): boolean {
  return [...facts.assets].every(([key, now]) => {
    const then = last.facts.assets.get(key);
    const { freshness, dueAt } = last.statuses.get(key) as AssetStatus;
    const turnedLate = freshness === "ok" && dueAt !== null && facts.now > Date.parse(dueAt);
    const same = then?.ledger === now.ledger && then?.partitions === now.partitions && then.problem === now.problem;
    const isNewDay = now.sqlReads.today && dayOf(last.facts.now) !== dayOf(facts.now);
    const sameRequest = isDeepStrictEqual([then?.params, then?.failedRefreshes], [now.params, now.failedRefreshes]);
    return same && !turnedLate && !isNewDay && sameRequest;
  });
}

function saysTheSame(then: LakeFacts, now: LakeFacts): boolean {
  return [...now.assets].every(([key, { observations }]) =>
    isDeepStrictEqual(then.assets.get(key)?.observations, observations),
  );
}

function assetsToBuild(facts: LakeFacts, scope: Scope, statuses: readonly AssetStatus[]): ReadonlySet<string> {
  const keys = new Set(statuses.filter(({ state }) => state !== "current").map(({ key }) => key));
  // Planning judges every partition again, and only lateness can add to what is stale.
  if (!statuses.some(({ state, freshness }) => freshness === "late" && state !== "missing")) return keys;
  try {
    for (const { asset } of planScope(facts, scope).steps) keys.add(asset);
  } catch {
    // A parameter has no default. The plan says so when it is asked for.
  }
  return keys;
}

/** Reads every ledger, and asks no source but those that a branch has moved. Judges nothing again unless something has changed. */
export async function readLake(
  workspace: Workspace,
  observed: LakeFacts | undefined,
  last: LakeReading | undefined,
): Promise<LakeReading> {
  const { project } = workspace;
  const scope = await resolveScope(project, { observe: observed !== undefined });
  const stored = await withFailedRefreshes(project, await gatherFacts(project, scope.assets, scope.params, scope.now));
  const undeclared = await undeclaredTables(project);
  const checks = await crossCheckStatuses(project);
  const sameLake =
    last?.workspace === workspace &&
    last.scope.graph === scope.graph &&
    isUnchanged(last, stored) &&
    isDeepStrictEqual([last.undeclared, last.checks], [undeclared, checks]);
  if (sameLake && last.observed === observed) return last;

  const facts = withLastObservations(
    await observeMovedSources(project, await withObstacles(project, stored)),
    observed,
  );
  if (sameLake && last.observed && saysTheSame(last.facts, facts)) return { ...last, observed };
  const assessments = assess(facts);
  const { assets } = await workspace.statusFrom(facts, scope, assessments);
  const statuses = new Map(assets.map((status) => [status.key, { ...status, reasons: safeReasons(status.reasons) }]));
  return {
    workspace,
    scope,
    facts,
    observed,
    assessments,
    statuses,
    checks,
    undeclared,
    toBuild: assetsToBuild(facts, scope, assets),
  };
}
