import { MedallionError, toMedallionError } from "../errors.js";
import { type Change, commitText, type DataFile } from "./actions.js";
import { storedNote } from "./added-memory.js";
import { binding } from "./binding.js";
import { FileIndex } from "./file-index.js";
import { type CommitNote, expectKnownFormat, type Shortcuts, type Summary } from "./ledger-format.js";
import { COMMITS_PER_READ, DeltaLog, firstUnbroken, type LoggedCommit } from "./log.js";
import { readLogBase } from "./log-base.js";
import { hasPlainFiles } from "./protocol.js";
import type { TablePlace } from "./refusals.js";
import { refusalOf } from "./refusals.js";
import type { Storage } from "./storage.js";
import type { RowWork } from "./table-rules.js";
import { foldCommits, fromSummary, skipTo, type TableState, toSummary } from "./table-state.js";
import { unhonouredFeatures } from "./writer-features.js";

const SUMMARY = "_medallion/ledger.json";
const COMMITS_PER_CHECKPOINT = 50;

/** Where an asset's table keeps the rows that its checks set aside. */
export interface QuarantineLink {
  readonly table: Table;
  readonly ownerKey: string;
}

/** A table of the lake. It remembers the last state that it saw, and catches up by reading only the commits since. */
export class Table {
  readonly log: DeltaLog;
  readonly storage: Storage;
  readonly quarantine: QuarantineLink | undefined;
  /** Set by the project that opens the table. */
  rowWork: RowWork | undefined;
  #state: TableState | undefined;
  /** The state that the stored summary is known to hold, or that has no need of one. */
  #summarized: TableState | undefined;
  #wrote = false;
  #queue: Promise<unknown> = Promise.resolve();
  #waitingRefresh: Promise<TableState | undefined> | undefined;
  #summaries: Promise<void> = Promise.resolve();
  readonly #indexes = new WeakMap<TableState, FileIndex>();
  readonly #stamps = new WeakMap<TableState, string | undefined>();
  readonly #listings = new WeakMap<TableState, Promise<FileIndex>>();

  constructor(storage: Storage, quarantine?: QuarantineLink) {
    this.quarantine = quarantine;
    this.storage = storage;
    this.log = new DeltaLog(storage);
  }

  /** The table, as a refusal names it. */
  get place(): TablePlace {
    return { location: this.storage.location, key: this.quarantine?.ownerKey };
  }

  #serially<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  /** The latest state, or undefined if there is no table. Callers share a read that has not begun yet. */
  refresh(): Promise<TableState | undefined> {
    this.#waitingRefresh ??= this.#serially(async () => {
      this.#waitingRefresh = undefined;
      try {
        const known = this.#state ?? (await this.#readSummary());
        this.#state = known && (await this.#isLatest(known)) ? known : await this.#reachEnd(known);
        return this.#state;
      } catch (error) {
        throw toMedallionError(error, "DELTA_FAILED");
      }
    });
    return this.#waitingRefresh;
  }

  async #isLatest(state: TableState): Promise<boolean> {
    const stamp = this.#stamps.get(state);
    // In this order: a log is cleaned from its oldest end, so while this commit is there, no later one has gone.
    return (
      stamp !== undefined &&
      !(await this.log.stamp(state.version + 1)) &&
      stamp === (await this.log.stamp(state.version))
    );
  }

  /** A commit that is absent ends the log only if the one before it is still there: else vacuum overtook the read. */
  async #reachEnd(known: TableState | undefined): Promise<TableState | undefined> {
    const state = await this.#stamped(await this.#catchUp(known));
    const isEnd = !state || this.#stamps.get(state) !== undefined || state === known;
    return isEnd ? state : this.#reachEnd(state);
  }

  async #stamped<State extends TableState | undefined>(state: State): Promise<State> {
    if (state) this.#stamps.set(state, await this.log.stamp(state.version).catch(() => undefined));
    return state;
  }

  async #readSummary(): Promise<TableState | undefined> {
    const text = await this.storage.read(SUMMARY);
    if (text === undefined) return undefined;
    try {
      const { stamp, files, ...summary } = JSON.parse(text) as Summary & Shortcuts;
      expectKnownFormat(summary.format, this.storage.location);
      const state = fromSummary(summary);
      this.#stamps.set(state, stamp);
      if (files) this.#indexes.set(state, FileIndex.of(state.scheme, files));
      this.#summarized = state;
      return state;
    } catch (error) {
      if (error instanceof MedallionError) throw error;
      // A damaged summary costs only time while the log is whole.
      return undefined;
    }
  }

  async #catchUp(known: TableState | undefined): Promise<TableState | undefined> {
    // The known commit is read again, since the table may have been replaced, or its log cleaned up.
    let batch = known ? await this.log.read(known.version, COMMITS_PER_READ) : [];
    let state = known;
    let more = batch.length === COMMITS_PER_READ;
    if (known && batch[0] && batch[0].digest === known.commit) {
      batch = batch.slice(1);
    } else {
      const wasReplaced = batch[0] !== undefined && known?.commit !== undefined;
      state = await this.#findStartingState(wasReplaced ? undefined : known);
      batch = [];
      more = true;
    }
    for (;;) {
      if (batch.length > 0) state = this.#advance(state, batch);
      if (!more || state === undefined) return state;
      batch = await this.log.read(state.version + 1, COMMITS_PER_READ);
      more = batch.length === COMMITS_PER_READ;
    }
  }

  /** A state from which the rest of the log can be read without a gap. */
  async #findStartingState(known: TableState | undefined): Promise<TableState | undefined> {
    const { commits, checkpoints } = await this.log.list();
    if (commits.length === 0 && checkpoints.length === 0) return undefined;
    const latest = Math.max(commits.at(-1) ?? -1, checkpoints.at(-1) ?? -1);
    const first = firstUnbroken(commits, latest);
    const [opening] = first === 0 ? await this.log.read(0, 1) : [];
    if (opening) return this.#advance(undefined, [opening]);

    const head = await this.log.head(checkpoints.find((version) => version >= first - 1));
    const base = await readLogBase(this.storage, head.metaData.id);
    const candidates = [known, await this.#readSummary(), base?.state].filter(
      (state) => state?.table === head.metaData.id && state.version <= latest,
    );
    const [best] = (candidates as TableState[]).sort((a, b) => b.version - a.version);
    return best && best.version >= first - 1 ? best : skipTo(best, head);
  }

  #advance(state: TableState | undefined, batch: readonly LoggedCommit[]): TableState {
    const commits = batch.map((commit) => commit.parse());
    const next = foldCommits(state, commits, (batch.at(-1) as LoggedCommit).digest, this.storage.location);
    const index = state ? this.#indexes.get(state) : FileIndex.of(undefined, []);
    // With deletion vectors a path no longer identifies a file, so the kernel lists those tables each time.
    if (index && hasPlainFiles(next.protocol)) this.#indexes.set(next, index.after(next.scheme, commits));
    return next;
  }

  /** The table whose log has this state. On a branch that may be main's. */
  holderOf(_state: TableState | undefined): Table {
    return this;
  }

  /** The files of a state: those of the given ledger partitions, or all. */
  async files(state: TableState, keys?: readonly string[]): Promise<DataFile[]> {
    let index = this.#indexes.get(state);
    if (!index) {
      const listing =
        this.#listings.get(state) ?? this.log.files(state.version).then((files) => FileIndex.of(state.scheme, files));
      this.#listings.set(state, listing);
      index = await listing.finally(() => this.#listings.delete(state));
      this.#indexes.set(state, index);
    }
    return index.files(keys);
  }

  /** `after` is the table's protocol and metadata once it has been written, where that changes them. */
  expectWritable(state: TableState | undefined, after: Pick<Change, "protocol" | "metaData"> = {}): void {
    // A table can be read from its summary without the binding, so nothing may have loaded it yet.
    binding();
    const refusal = state && refusalOf(this.place, after.protocol ?? state.protocol, after.metaData ?? state.metaData);
    if (refusal) throw new MedallionError("TABLE_UNSUPPORTED", refusal.message);
  }

  #expectNotRenamed(state: TableState | undefined): void {
    const { from, to } = state?.renamed ?? {};
    if (to === undefined || this.storage.url.endsWith(`/${to.replace(".", "/")}/`)) return;
    const message = `${from} has been renamed to ${to}, so nothing was written under its old name. Run it again with the code that declares ${to}.`;
    throw new MedallionError("ROWS_AT_RISK", message);
  }

  /** For commit-loop.ts alone. Gives the state after `expected`, or undefined if another writer came first. */
  writeNextVersion(expected: TableState | undefined, change: Change): Promise<TableState | undefined> {
    // A constraint that we cannot evaluate says nothing about a commit that brings no rows and no new schema.
    const bringsRows = change.add.length > 0 && change.dataChange !== false;
    const isRuled =
      bringsRows ||
      change.metaData ||
      (expected && unhonouredFeatures(expected.protocol, expected.metaData).length > 0);
    this.expectWritable(isRuled ? expected : undefined, change);
    this.#expectNotRenamed(expected);
    return this.#serially(async () => {
      const version = (expected?.version ?? -1) + 1;
      const note = storedNote(change.note as CommitNote, expected);
      const text = commitText({ ...change, note }, expected?.metaData.partitionColumns ?? []);
      if (!(await this.log.commit(version, text))) return undefined;
      const state = await this.#stamped(this.#advance(expected, [this.log.logged(version, text)]));
      this.#state = state;
      this.#wrote = true;
      if (version > 0 && version % COMMITS_PER_CHECKPOINT === 0) this.#summarizeLater(state, true);
      return state;
    });
  }

  async summarize(state: TableState): Promise<void> {
    const files = hasPlainFiles(state.protocol) ? this.#indexes.get(state)?.files() : undefined;
    const shortcuts: Shortcuts = { stamp: this.#stamps.get(state), files };
    await this.storage.write(SUMMARY, JSON.stringify({ ...toSummary(state), ...shortcuts }));
    this.#summarized = state;
  }

  /** The summary goes first: once a checkpoint exists, another writer may clean up the commits before it. */
  #summarizeLater(state: TableState, checkpoint: boolean): void {
    this.#summaries = this.#summaries
      .then(async () => {
        if (this.#summarized !== state) await this.summarize(state);
        if (checkpoint) await this.log.checkpoint(state.version);
      })
      // The commit stands, and the log still holds everything, so this only makes the next reader slower.
      .catch((error: Error) => process.emitWarning(`${this.storage.location} was not summarized: ${error.message}`));
  }

  /** Brings the summary up to this process's last commit, and waits for any checkpoint. */
  async settle(): Promise<void> {
    if (this.#wrote && this.#state) this.#summarizeLater(this.#state, false);
    this.#wrote = false;
    await this.#summaries;
  }
}
