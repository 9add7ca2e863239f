import { quarantineKey } from "../../define/asset.js";
import type { Change, DataFile, NewFile } from "../../delta/actions.js";
import { idOf } from "../../delta/actions.js";
import { linkTo } from "../../delta/branch-table.js";
import { catchUpQuarantine, commitOnto, LOST_RACE } from "../../delta/commit-loop.js";
import { FileIndex } from "../../delta/file-index.js";
import { type CommitNote, FORMAT, type QuarantineChange } from "../../delta/ledger-format.js";
import { inPresentFolder } from "../../delta/move-table.js";
import type { Table } from "../../delta/table.js";
import { expectAllowed } from "../../delta/table-rules.js";
import { declaredShape, reshape } from "../../delta/table-shape.js";
import type { TableState } from "../../delta/table-state.js";
import { hasMainLoads, hasMainRows } from "../../ledger/inheritance.js";
import { dataVersionOf, type LedgerEntry, loadedVersionOf } from "../../ledger/ledger.js";
import { schemeOf } from "../../ledger/rules.js";
import { Judge } from "../../plan/causes.js";
import { type Facts, factsOf } from "../../plan/facts.js";
import { summarize } from "../../plan/reasons.js";
import type { Project } from "../../project/project.js";
import { quarantineColumns } from "../../project/table-scan.js";
import { declaredMetaData } from "../../project/write-limits.js";
import { fitsTable } from "../../step/evolution.js";
import { carryFiles, type TableAtVersion } from "./carry-files.js";
import { migrationNote } from "./migration-note.js";
import { type Candidate, entryOf } from "./review.js";

/** The same text for a file, with its deletion vector, in whichever table's log. */
const urlOf = (table: Table, file: DataFile): string => idOf(linkTo(table, file));

const urlsOf = (table: Table, files: readonly DataFile[]): Set<string> =>
  new Set(files.map((file) => urlOf(table, file)));

/** The one commit that gives main's table what the branch built. */
export class Publication {
  readonly candidate: Candidate;
  readonly #branch: Project;
  readonly #main: Project;
  /** Main's table has other columns or another layout, and gives way whole. */
  readonly #reset: boolean;
  #staged: (Pick<Change, "add" | "remove"> & { quarantine: QuarantineChange | undefined }) | undefined;

  constructor(branch: Project, main: Project, candidate: Candidate) {
    this.candidate = candidate;
    this.#branch = branch;
    this.#main = main;
    this.#reset = !fitsTable(candidate.asset, candidate.main);
  }

  /** Puts the files in place. No reader sees them until the commit. */
  async stage(copied: Set<string>): Promise<void> {
    this.#staged = { ...(await this.#files(copied)), quarantine: await this.#quarantine(copied) };
    // Now, so that a rule on one table stops the promotion before any table has been published.
    const { asset, main } = this.candidate;
    if (main)
      await expectAllowed(this.#main.table(asset.key), main, {
        ...this.#staged,
        metaData: declaredMetaData(asset, main),
      });
  }

  /** The least change to main's files, so that rows which were appended are seen to be so. */
  async #files(copied: Set<string>): Promise<Pick<Change, "add" | "remove">> {
    const { asset, own, main, pending } = this.candidate;
    const [source, target] = [this.#branch.table(asset.key), this.#main.table(asset.key)];
    const add: DataFile[] = [];
    const remove: DataFile[] = this.#reset && main ? await target.files(main) : [];
    let started: FileIndex | undefined;
    for (const key of pending.filter((each) => !hasMainRows(own, each))) {
      const wanted = (await source.files(own, [key])).map((file) => inPresentFolder(this.#main.lake, target, file));
      const present = main && !this.#reset ? await target.files(main, [key]) : [];
      const [wantedUrls, presentUrls] = [urlsOf(source, wanted), urlsOf(target, present)];
      const isLinked = ({ path }: DataFile): boolean => source.storage.nameOf(path) === undefined;
      const lacking = wanted.filter((file) => !presentUrls.has(urlOf(source, file)));
      // Main has been compacted since. If the branch kept all the rows that it started from, those files hold them.
      if (own.base && lacking.some(isLinked)) {
        started ??= FileIndex.of(main?.scheme, await target.log.files(own.base.version));
        const first = urlsOf(target, started.files([key]));
        if (first.size === wanted.filter(isLinked).length && [...first].every((url) => wantedUrls.has(url))) {
          for (const file of wanted) if (!isLinked(file)) add.push(file);
          continue;
        }
      }
      for (const file of lacking) add.push(file);
      for (const file of present) if (!wantedUrls.has(urlOf(target, file))) remove.push(file);
    }
    const [from, to] = [
      { table: source, state: own },
      { table: target, state: main },
    ];
    return { add: await carryFiles(this.#main, from, to, add, copied), remove };
  }

  async #quarantine(copied: Set<string>): Promise<QuarantineChange | undefined> {
    const { asset, own, main, pending } = this.candidate;
    const caughtUp = async (project: Project, owner: TableState | undefined): Promise<TableAtVersion> => {
      const table = project.table(quarantineKey(asset));
      await catchUpQuarantine(project.table(asset.key), owner);
      return { table, state: await table.refresh() };
    };
    const [from, to] = [await caughtUp(this.#branch, own), await caughtUp(this.#main, main)];
    if (!own.quarantine && !to.state) return undefined;
    const held = FileIndex.of(own.scheme, own.quarantine && from.state ? await from.table.files(from.state) : []);
    const wanted = held.files(pending).map((file) => inPresentFolder(this.#main.lake, to.table, file));
    const carried = FileIndex.of(own.scheme, await carryFiles(this.#main, from, to, wanted, copied));
    const partitions = pending.map((key) => ({ key, replace: true, files: carried.files([key]) as NewFile[] }));
    return { columns: quarantineColumns(asset), reset: this.#reset || !main, partitions };
  }

  /** The branch's entry, in main's versions. `after` has main's ledgers for all that is upstream. */
  #entry(key: string, judge: Judge, cited: ReadonlySet<string>, run: string): LedgerEntry {
    const { own, main } = this.candidate;
    const { restoredIn: _, carried: _carried, ...entry } = entryOf(this.candidate, key);
    const kept = hasMainRows(own, key) ? main?.partitions.get(key) : undefined;
    const dataVersion = dataVersionOf(kept) ?? (main?.version ?? -1) + 1;
    const inputs = { ...entry.inputs };
    for (const { input, read } of judge.slices(key)) {
      const then = inputs[input.alias];
      if (then?.table && cited.has(then.table)) inputs[input.alias] = { ...then, loaded: undefined, ...read };
    }
    const version = own.partitions.get(key)?.entryVersion as number;
    const promoted = { table: own.table, version, dataVersion, run };
    const loaded = hasMainLoads(own, key) ? loadedVersionOf(main?.partitions.get(key)) : undefined;
    const loadedIn = loaded === dataVersion ? undefined : loaded;
    return { ...entry, inputs, dataVersion, loadedIn, restoredIn: kept?.entry?.restoredIn, run, promoted };
  }

  /**
   * `after` is the lake as main now has it, and `cited` the ids of the branch's tables. Gives main's new state, or
   * undefined if another writer came first.
   */
  async commit(after: Facts, cited: ReadonlySet<string>, run: string): Promise<TableState | undefined> {
    const { asset, own, main, pending } = this.candidate;
    const { add = [], remove = [], quarantine } = this.#staged ?? {};
    const judge = new Judge(after, factsOf(after, asset));
    const entries = pending.map((key) => [key, this.#entry(key, judge, cited, run)] as const);
    const used = new Set(entries.map(([, { code }]) => code));
    const note: CommitNote = {
      format: FORMAT,
      scheme: schemeOf(asset),
      reset: this.#reset || undefined,
      codes: Object.fromEntries([...own.codes].filter(([id]) => used.has(id))),
      entries,
      quarantine,
      reasons: summarize(new Map(pending.map((key) => [key, judge.causes(key)]))),
      promotedFrom: this.#branch.branch,
      migration: await migrationNote(this.#branch, this.candidate, { add, remove }, this.#reset),
    };
    const mode = remove.length > 0 ? "Overwrite" : "Append";
    const change: Change = { operation: "WRITE", mode, note, ...reshape(main, declaredShape(asset)), add, remove };
    const result = await commitOnto(this.#main.table(asset.key), main, () => change);
    return result === LOST_RACE ? undefined : result.state;
  }
}
