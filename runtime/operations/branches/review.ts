import type { AssetDefinition } from "../../define/asset.js";
import { prerequisites } from "../../define/graph.js";
import { redact } from "../../define/secrets.js";
import type { TableState } from "../../delta/table-state.js";
import { builtOnBranch, hasMainRows, inheritedOf, isPromoted, movedInMain } from "../../ledger/inheritance.js";
import { type LedgerEntry, WHOLE } from "../../ledger/ledger.js";
import { type Cause, Judge } from "../../plan/causes.js";
import { type AssetFacts, factsOf } from "../../plan/facts.js";
import { listKeys, summarize } from "../../plan/reasons.js";
import { ownTables } from "../../project/branch-changes.js";
import { gatherFacts, type LakeFacts } from "../../project/gather-facts.js";
import type { Project } from "../../project/project.js";
import { resolveScope } from "../../runs/planning.js";
import type { StatusOptions } from "../../runs/run-options.js";
import { isDerived } from "../../step/catch-up.js";
import { fitsTable } from "../../step/evolution.js";

/** One reason why a branch cannot be promoted. */
export interface Moved {
  /** The asset's key, as `silver.orders`. */
  readonly asset: string;
  /** `main`: main's own rows. `rows`: the branch's are incomplete, or another writer has changed them. */
  readonly kind: "code" | "params" | "inputs" | "main" | "rows";
  /** What has changed. */
  readonly message: string;
  /** What to do about it. */
  readonly remedy: string;
}

/** One asset's table on the branch, beside main's. */
export interface Candidate {
  readonly asset: AssetDefinition;
  readonly own: TableState;
  readonly main: TableState | undefined;
  /** The partitions that were built on the branch, and those of them that main does not have yet. */
  readonly built: readonly string[];
  readonly pending: readonly string[];
}

export interface Review {
  /** As the branch sees the lake. */
  readonly facts: LakeFacts;
  /** Every declared table that the branch has made its own, each after its inputs. */
  readonly candidates: readonly Candidate[];
  readonly moved: readonly Moved[];
}

const inPartitions = (keys: readonly string[]): string => (keys.includes(WHOLE) ? "" : ` (${listKeys(keys)})`);

/** Judges one candidate against the present code and against main. */
class CandidateCheck {
  readonly #branch: string;
  readonly #candidate: Candidate;
  readonly #facts: AssetFacts;
  readonly #judge: Judge;

  constructor(branch: string, candidate: Candidate, facts: LakeFacts) {
    this.#branch = branch;
    this.#candidate = candidate;
    this.#facts = factsOf(facts, candidate.asset);
    this.#judge = new Judge(facts, this.#facts);
  }

  get #rebuild(): string {
    return `Run "medallion materialize --branch ${this.#branch}" again.`;
  }

  get #startOver(): string {
    return `Run "medallion branch drop ${this.#branch} ${this.#candidate.asset.key}", and build it on the branch again.`;
  }

  #moved(kind: Moved["kind"], message: string, remedy: string): Moved {
    return { asset: this.#candidate.asset.key, kind, message: redact(message), remedy };
  }

  /** Status accepts an edit to a body whose built rows are kept. A promotion needs rows that the present body made. */
  #causes(key: string): Cause[] {
    const { own, main } = this.#candidate;
    if (this.#facts.partitions.indexOf(key) < 0) return [];
    const causes = this.#judge.causes(key).filter(({ kind }) => kind === "code" || kind === "data");
    const entry = own.partitions.get(key)?.entry;
    const wasOnlyMigrated = entry?.carried !== undefined && entry.carried.from === inheritedOf(own, key)?.entryAt;
    const wasOnlyAudited = wasOnlyMigrated || entry?.at === main?.partitions.get(key)?.entry?.at;
    // Status also forgives an append its last load's parameters, if an earlier load had these.
    if (entry)
      causes.push(
        ...(wasOnlyMigrated
          ? this.#judge.causes(key).filter(({ kind }) => kind === "params")
          : this.#judge.paramCauses(entry)),
      );
    const isOlder = entry && !wasOnlyAudited && this.#judge.codeChange(key, entry)?.older;
    return isOlder ? [{ kind: "code", text: "the body or the columns changed" }, ...causes] : causes;
  }

  staleness(): Moved[] {
    const causes = new Map(this.#candidate.pending.map((key) => [key, this.#causes(key)]));
    return summarize(causes).map(({ kind, message }) => {
      if (kind === "code")
        return this.#moved(kind, `it was built from other code: ${message}`, "Promote with the code that built it.");
      if (kind === "params")
        return this.#moved(kind, `it was built with other parameters: ${message}`, "Give the same ones, with --param.");
      return this.#moved("inputs", `it was built from other inputs: ${message}`, this.#rebuild);
    });
  }

  mainsRows(): Moved[] {
    const { asset, own, main, built, pending } = this.#candidate;
    // A promotion that changed the columns has also taken away the partitions that the branch lacks.
    const isDone = built.length > pending.length;
    const isGone = (key: string): boolean => isDone && !own.partitions.has(key) && !main?.partitions.has(key);
    const keys = movedInMain(own, main).filter((key) => !isPromoted(own, main, key) && !isGone(key));
    if (keys.length === 0) return [];
    const catchesUp = isDerived(asset) || keys.every((key) => hasMainRows(own, key));
    const message = `main's rows have changed since the branch started from them${inPartitions(keys)}`;
    return [this.#moved("main", message, catchesUp ? this.#rebuild : this.#startOver)];
  }

  ownRows(): Moved[] {
    const { asset, own, main, pending } = this.#candidate;
    const unaudited = pending.filter((key) => own.partitions.get(key)?.foreignVersion !== undefined);
    if (unaudited.length > 0)
      return [this.#moved("rows", `another writer changed its rows${inPartitions(unaudited)}`, this.#startOver)];
    if (
      !fitsTable(asset, main) &&
      fitsTable(asset, own) &&
      [...own.partitions.keys()].some((key) => hasMainRows(own, key))
    )
      return [this.#moved("main", "main's columns have changed since the branch started", this.#startOver)];
    const moved = new Set(movedInMain(own, main));
    const isLacking = (key: string): boolean =>
      !own.partitions.has(key) && !moved.has(key) && main?.partitions.has(key) === true;
    const lacking = this.#facts.partitions.keys.filter(isLacking);
    if (lacking.length === 0) return [];
    const message = `it was begun from scratch, and lacks rows that main has${inPartitions(lacking)}`;
    return [this.#moved("rows", message, this.#rebuild)];
  }
}

/** What promoting `branch` into `main` would publish, and what stands in its way. It only reads. */
export async function review(branch: Project, main: Project, params: StatusOptions["params"]): Promise<Review> {
  const name = branch.branch as string;
  const tables = await ownTables(branch);
  // A Python asset may have other columns on the branch than on main, and then so may its readers.
  const graph = await main.graph(branch);
  const isDeclared = (key: string): boolean => graph.find(key)?.key === key && graph.get(key).body.kind !== "external";
  const moved: Moved[] = tables
    .filter(({ key, built }) => built.length > 0 && !isDeclared(key))
    .map(({ key }) => ({
      asset: key,
      kind: "code",
      message: "the code does not declare it",
      remedy: `Promote with the code that built it, or leave it out with "medallion branch drop ${name} ${key}".`,
    }));
  const select = tables.map(({ key }) => key).filter(isDeclared);
  const scope = select.length > 0 ? await resolveScope(main, { select, params }) : undefined;
  const assets = scope?.assets.map(({ key }) => graph.get(key)) ?? [];
  const facts = await gatherFacts(branch, assets, scope?.params ?? {}, scope?.now ?? Date.now());

  const candidates: Candidate[] = [];
  for (const { asset, ledger: own, partitions } of facts.assets.values()) {
    if (!own || !select.includes(asset.key) || branch.isFromMain(asset.key, own)) continue;
    const state = await main.table(asset.key).refresh();
    // A partition whose key has left the set cannot be judged, so it is published only if it was migrated with the rest.
    const built = builtOnBranch(own).filter(
      (key) => partitions.indexOf(key) >= 0 || own.partitions.get(key)?.entry?.carried,
    );
    candidates.push({ asset, own, main: state, built, pending: built.filter((key) => !isPromoted(own, state, key)) });
  }
  const waiting = candidates.filter(({ pending }) => pending.length > 0).map(({ asset }) => asset);
  const needed = new Set(waiting.flatMap((asset) => [asset, ...prerequisites(asset)]));
  for (const candidate of candidates.filter(({ asset }) => needed.has(asset))) {
    const candidateCheck = new CandidateCheck(name, candidate, facts);
    moved.push(...candidateCheck.staleness(), ...candidateCheck.mainsRows(), ...candidateCheck.ownRows());
    if (candidate.pending.length > 0) main.table(candidate.asset.key).expectWritable(candidate.main);
  }
  return { facts, candidates, moved };
}

export const entryOf = ({ own }: Candidate, key: string): LedgerEntry => own.partitions.get(key)?.entry as LedgerEntry;
