import { prerequisites } from "../../define/graph.js";
import { asCall, expectOptions, expectType } from "../../define/validation.js";
import type { BranchTable } from "../../delta/branch-table.js";
import { LOST_RACE, retryLostRaces } from "../../delta/commit-loop.js";
import { MedallionError } from "../../errors.js";
import { hasMainRows, isPromoted } from "../../ledger/inheritance.js";
import { factsOf } from "../../plan/facts.js";
import { MAIN } from "../../project/branch-place.js";
import { readState } from "../../project/partition-keys.js";
import type { Project } from "../../project/project.js";
import { renameAssets } from "../../project/rename-assets.js";
import { newRunId } from "../../runs/run-id.js";
import { type StatusOptions, validateRunOptions } from "../../runs/run-options.js";
import { onBranch } from "./manage.js";
import { recordPromotion } from "./promotion-run.js";
import { Publication } from "./publication.js";
import { type Candidate, entryOf, type Moved, type Review, review } from "./review.js";

export interface PromoteOptions extends Pick<StatusOptions, "params"> {
  /** Says what would be published, or what moved, and changes nothing. */
  readonly dryRun?: boolean | undefined;
}

export interface PromotedAsset {
  /** The asset's key, as `silver.orders`. */
  readonly key: string;
  /** The partitions that were built on the branch, and how many of them have other rows than main had. */
  readonly partitions: number;
  /** How many of those partitions have other rows than main had. */
  readonly changed: number;
  /** In those partitions. */
  readonly rows: number;
  /** The rows that those partitions set aside. */
  readonly quarantined: number;
  /** The version of main's table that has them. Null until it is published. */
  readonly version: number | null;
}

export interface Promotion {
  /** The branch's name. */
  readonly branch: string;
  /** The run that records it in main. Null for a dry run, and where the branch has nothing to publish. */
  readonly run: string | null;
  /** What is published, or would be. */
  readonly assets: readonly PromotedAsset[];
  /** What forbids it. Only a dry run gives any: otherwise that is a `PROMOTION_REFUSED` error. */
  readonly moved: readonly Moved[];
}

const isBuilt = ({ built }: Candidate): boolean => built.length > 0;

function summaryOf(candidate: Candidate): PromotedAsset {
  const { asset, own, main, built, pending } = candidate;
  const sum = (count: "rows" | "quarantined"): number =>
    built.reduce((total, key) => total + (entryOf(candidate, key)?.[count] ?? 0), 0);
  const latest = built.reduce((most, key) => Math.max(most, main?.partitions.get(key)?.entryVersion ?? 0), 0);
  return {
    key: asset.key,
    partitions: built.length,
    changed: built.filter((key) => !hasMainRows(own, key)).length,
    rows: sum("rows"),
    quarantined: sum("quarantined"),
    version: pending.length > 0 ? null : latest,
  };
}

function refusal(branch: string, { moved, candidates }: Review): MedallionError {
  const done = candidates.filter((each) => isBuilt(each) && each.pending.length === 0).map(({ asset }) => asset.key);
  const lines = [
    done.length === 0
      ? `${branch} cannot be promoted, and main is as it was.`
      : `The promotion of ${branch} cannot be finished. Only ${done.join(", ")} had been published.`,
    ...moved.map(({ asset, message }) => `${asset}: ${message}.`),
    ...new Set(moved.map(({ remedy }) => remedy)),
  ];
  return new MedallionError("PROMOTION_REFUSED", lines.join("\n"));
}

/** The run of a promotion that was cut short, which this one goes on with. */
function interruptedRunId(candidates: readonly Candidate[]): string | undefined {
  for (const { own, main, built } of candidates) {
    const key = built.find((each) => isPromoted(own, main, each));
    if (key !== undefined) return main?.partitions.get(key)?.entry?.promoted?.run;
  }
  return undefined;
}

/**
 * Every file is in place before the first commit, and inputs go before their readers, so main's status is true at each
 * moment between. Gives the candidates as they are afterwards, or undefined if another writer came first.
 */
async function publish(
  branch: Project,
  main: Project,
  seen: Review,
  run: string,
  copied: Set<string>,
): Promise<Candidate[] | undefined> {
  const { facts, candidates } = seen;
  const publications = candidates
    .filter(({ pending }) => pending.length > 0)
    .map((candidate) => new Publication(branch, main, candidate));
  for (const publication of publications) await publication.stage(copied);
  for (const { asset, main: state } of candidates) {
    if ((await main.table(asset.key).refresh()) !== state) return undefined;
  }
  // Copying takes a while, and an input may have changed meanwhile.
  for (const input of new Set(publications.flatMap(({ candidate }) => prerequisites(candidate.asset))))
    if ((await readState(branch, input)).state !== factsOf(facts, input).ledger) return undefined;

  const after = new Map(facts.assets);
  const states = new Map(candidates.map(({ asset, main: state }) => [asset.key, state]));
  for (const [key, ledger] of states) after.set(key, { ...factsOf(facts, { key }), ledger });
  const cited = new Set(candidates.map(({ own }) => own.table));
  for (const publication of publications) {
    const { asset } = publication.candidate;
    const ledger = await publication.commit({ ...facts, assets: after }, cited, run);
    if (!ledger) return undefined;
    states.set(asset.key, ledger);
    after.set(asset.key, { ...factsOf(facts, asset), ledger });
  }
  return candidates.map((candidate) => ({ ...candidate, main: states.get(candidate.asset.key), pending: [] }));
}

async function promoteInto(branch: Project, main: Project, options: PromoteOptions, by: string): Promise<Promotion> {
  const name = branch.branch as string;
  const startedAt = new Date().toISOString();
  const copied = new Set<string>();
  return retryLostRaces<Promotion>("the lake", async () => {
    const seen = await review(branch, main, options.params);
    const { candidates, moved } = seen;
    if (options.dryRun) return { branch: name, run: null, assets: candidates.filter(isBuilt).map(summaryOf), moved };
    if (moved.length > 0) throw refusal(name, seen);
    const renamed = (await main.graph()).assets.filter(
      (asset) => asset.renamedFrom !== undefined || candidates.some((each) => each.asset.key === asset.key),
    );
    // The review has to be made again, of the tables in their new folders.
    if (await renameAssets(main, renamed)) return LOST_RACE;
    const id = interruptedRunId(candidates) ?? newRunId();
    const done = await publish(branch, main, seen, id, copied);
    if (!done) return LOST_RACE;

    const published = done.filter(isBuilt);
    if (published.length > 0) await recordPromotion(branch, main, published, { id, startedAt, startedBy: by });
    // Last, since the branch's tables are all that says what is left to do. Readers go first, as they cite the others.
    for (const { asset, own } of done.toReversed()) await (branch.table(asset.key) as BranchTable).release(own);
    await Promise.all([main.settle(), branch.settle()]);
    return { branch: name, run: published.length > 0 ? id : null, assets: published.map(summaryOf), moved };
  });
}

/** A misspelt `dryRun` would otherwise publish. */
export function validatePromoteOptions(options: PromoteOptions): void {
  asCall(() => {
    expectOptions(options, ["dryRun", "params"], "The call");
    expectType(options.dryRun, "boolean", "dryRun");
  });
  validateRunOptions({ params: options.params });
}

/** Publishes a branch's rows in main, with the project's code and no body run. `by` names who asked, for the history. */
export async function promote(project: Project, name: string, options: PromoteOptions, by: string): Promise<Promotion> {
  validatePromoteOptions(options);
  return onBranch(project, name, (branch) => project.on(MAIN, (main) => promoteInto(branch, main, options, by)));
}
