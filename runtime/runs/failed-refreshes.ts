// A refresh that fails commits nothing, so the ledger cannot tell of it. The failures are kept beside the tables.
import { type AssetDefinition, isSource } from "../define/asset.js";
import { stableJson } from "../define/digest.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { ReasonKind } from "../ledger/reason.js";
import type { ParamValues } from "../plan/params.js";
import type { PlannedStep } from "../plan/plan.js";
import { readsOutside } from "../plan/sql-reads.js";
import type { LakeFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import type { StepResult } from "../step/step-types.js";
import { SharedValue } from "./shared-value.js";

interface FailedRefresh {
  readonly asset: string;
  readonly partition: string;
  /** The `at` of the entry that it was to replace. Any later build ends the failure, even if its run is cut short. */
  readonly builtAt: number;
  /** It stands only under these, since a step with others would fetch other rows. */
  readonly params: ParamValues;
  readonly message: string;
}

/** With no `failure`, the partition's is removed. */
interface Change {
  readonly asset: string;
  readonly partition: string;
  readonly failure?: FailedRefresh;
}

const LONGEST_MESSAGE = 300;
/** A step that fails for any other reason leaves its partition stale for that reason. */
const REFRESH_KINDS: readonly ReasonKind[] = ["refresh", "late", "forced", "failed"];

const storeOf = ({ writeRoot }: Project): SharedValue<FailedRefresh[]> =>
  new SharedValue(writeRoot.child("_medallion/failed-refreshes"));

const idOf = ({ asset, partition }: Change): string => `${asset} ${partition}`;

/** The same facts, with the partitions whose last refresh failed. */
export async function withFailedRefreshes(project: Project, facts: LakeFacts): Promise<LakeFacts> {
  const found = new Map<string, Map<string, string>>();
  for (const { asset, partition, builtAt, params, message } of (await storeOf(project).read()) ?? []) {
    const own = facts.assets.get(asset);
    if (!own || !readsOutside(own) || own.ledger?.partitions.get(partition)?.entry?.at !== builtAt) continue;
    if (stableJson(params) !== stableJson(own.params)) continue;
    found.set(asset, (found.get(asset) ?? new Map()).set(partition, message));
  }
  const assets = [...facts.assets].map(([key, own]) => [key, { ...own, failedRefreshes: found.get(key) }] as const);
  return found.size === 0 ? facts : { ...facts, assets: new Map(assets) };
}

const queues = new WeakMap<Project, { readonly changes: Change[]; written: Promise<unknown> }>();

/** Many partitions can fail at once, so the changes that come during one write share the next. */
function store(project: Project, change: Change): Promise<unknown> {
  const queue = queues.get(project) ?? { changes: [] as Change[], written: Promise.resolve() as Promise<unknown> };
  queues.set(project, queue);
  const write = (): Promise<unknown> => {
    const changes = new Map(queue.changes.splice(0).map((each) => [idOf(each), each.failure]));
    const added = [...changes.values()].filter((failure) => failure !== undefined);
    return storeOf(project).update((stored = []) => [...stored.filter((each) => !changes.has(idOf(each))), ...added]);
  };
  if (queue.changes.push(change) === 1) queue.written = queue.written.then(write, write);
  return queue.written;
}

/**
 * Whether a plain step would do what this one failed to. After a rebuild from scratch, or a load with other parameters,
 * it would append rows that the table has. And a table that may be written only once would refuse it for ever.
 */
function isRepeatable({ fromScratch, reasons }: PlannedStep, { write }: AssetDefinition): boolean {
  if (fromScratch || write.mode === "error" || reasons.some(({ kind }) => kind === "params")) return false;
  return reasons.some(({ kind }) => REFRESH_KINDS.includes(kind));
}

export interface RefreshRun {
  readonly id: string;
  readonly plannedAt: number;
  /** Those of the step's asset. */
  readonly params: ParamValues;
}

/** A step can fail after its commit, as when its worker is lost, and another run may have built the partition meanwhile. */
const isBuiltSince = (entry: LedgerEntry, run: RefreshRun): boolean => entry.run >= run.id || entry.at > run.plannedAt;

/** Records that a step failed to fetch a built partition again, or that it has now done so. */
export async function recordRefresh(
  project: Project,
  asset: AssetDefinition,
  planned: PlannedStep,
  { outcome, error }: StepResult,
  run: RefreshRun,
): Promise<void> {
  // SQL that reads the time or a file is refreshed too, though it is no source.
  const isRefresh = isSource(asset) || planned.reasons.some(({ kind }) => kind === "refresh" || kind === "failed");
  if (!isRefresh || outcome === "blocked" || error?.code === "CANCELLED") return;
  const place = { asset: asset.key, partition: planned.partition };
  if (!error) {
    if (planned.reasons.some(({ kind }) => kind === "failed")) await store(project, place);
    return;
  }
  // A refused edit changes nothing, so undoing it leaves the partition as it was.
  const isRefused = error.code === "ROWS_AT_RISK" || error.code === "SCHEMA_CHANGED";
  if (isRefused || !isRepeatable(planned, asset)) return;
  const entry = (await project.table(asset.key).refresh())?.partitions.get(planned.partition)?.entry;
  if (!entry || isBuiltSince(entry, run)) return;
  const message = error.message.replace(`${asset.key}: `, "").slice(0, LONGEST_MESSAGE);
  await store(project, { ...place, failure: { ...place, builtAt: entry.at, params: run.params, message } });
}
