import { isNested } from "../../define/data-type.js";
import { type Commit, changedFiles, type FileAction } from "../../delta/actions.js";
import type { CommitNote } from "../../delta/ledger-format.js";
import { storedColumnsOf } from "../../delta/stored-columns.js";
import { partitionKeyOf, readableColumnsOf, type TableState } from "../../delta/table-state.js";
import { commitBatches, commitClock, extentOf, type Timeline } from "../../delta/versions.js";
import { allNull, combine, type Figures, figuresOfFile, type ProfiledColumn } from "./figures.js";

/** How far back the log is read. */
const MOST_COMMITS = 500;
/** How many earlier writes, or earlier periods, make up a past. */
export const PAST_LENGTH = 14;

/** One commit's change to the rows of one partition. */
export interface PartitionWrite {
  readonly version: number;
  readonly at: number;
  /** The partition's rows after it. */
  readonly rows: number;
  /** Of the files that it added. */
  readonly added: Figures;
  /** It added to the rows that were there, and took none away. */
  readonly appended: boolean;
}

export interface ReplayedPartition {
  readonly files: Map<string, Figures>;
  /** The latest, oldest first. */
  writes: PartitionWrite[];
}

const rowsOf = ({ files }: ReplayedPartition): number => [...files.values()].reduce((sum, { rows }) => sum + rows, 0);

/** Follows a table's statistics from commit to commit. It reads no data file. */
export class Replay {
  readonly columns: readonly ProfiledColumn[];
  readonly partitions = new Map<string, ReplayedPartition>();
  readonly #latest: TableState;
  readonly #keyOfFile = new Map<string, string>();
  readonly #combined = new Map<string, Figures>();
  #columnNames: ReadonlySet<string> | undefined;

  constructor(latest: TableState) {
    this.#latest = latest;
    const stored = storedColumnsOf(latest);
    this.columns = readableColumnsOf(latest)
      .filter(({ name, type }) => !isNested(type) && name !== latest.scheme?.column)
      .map((column) => ({ ...column, storedName: stored.get(column.name.toLowerCase())?.name ?? column.name }));
  }

  figuresOf(key: string): Figures {
    const figures =
      this.#combined.get(key) ?? combine([...(this.partitions.get(key)?.files.values() ?? [])], this.columns);
    this.#combined.set(key, figures);
    return figures;
  }

  #partitionToChange(key: string): ReplayedPartition {
    const partition = this.partitions.get(key) ?? { files: new Map(), writes: [] };
    this.partitions.set(key, partition);
    this.#combined.delete(key);
    return partition;
  }

  addFile({ path, partitionValues }: FileAction, figures: Figures): string {
    const key = partitionKeyOf(this.#latest.scheme, { partitionValues: partitionValues ?? {} });
    this.#keyOfFile.set(path, key);
    this.#partitionToChange(key).files.set(path, figures);
    return key;
  }

  /** The files that a table holds when it gains a column have only nulls there. */
  #followColumns(names: ReadonlySet<string>): void {
    const gained = this.columns.filter(({ name }) => names.has(name) && this.#columnNames?.has(name) === false);
    this.#columnNames = names;
    if (gained.length === 0) return;
    for (const key of this.partitions.keys()) {
      const { files } = this.#partitionToChange(key);
      for (const [path, { rows, columns }] of files) {
        const filled = gained.map(({ name }) => [name, allNull(rows || 0)] as const);
        files.set(path, { rows, columns: new Map([...columns, ...filled]) });
      }
    }
  }

  /** Tells whether the commit changed any rows. */
  apply(commit: Commit, at: number): boolean {
    const { version, metaData, adds, removes } = commit;
    const note = commit.info.medallion as CommitNote | undefined;
    if (metaData) this.#followColumns(new Set(readableColumnsOf({ metaData }).map(({ name }) => name)));
    const added = new Map<string, Figures[]>();
    for (const [key, { dataVersion }] of note?.entries ?? []) if (dataVersion === version) added.set(key, []);
    const replaced = new Set<string>();
    for (const { path } of removes) {
      const key = this.#keyOfFile.get(path);
      if (key === undefined) continue;
      this.#keyOfFile.delete(path);
      this.#partitionToChange(key).files.delete(path);
      replaced.add(key);
      if (!note?.reset) added.set(key, []);
    }
    for (const file of adds) {
      const figures = figuresOfFile(file, this.columns);
      const key = this.addFile(file, figures);
      const ofKey = added.get(key) ?? [];
      ofKey.push(figures);
      added.set(key, ofKey);
    }
    const isCompaction = adds.length + removes.length > 0 && changedFiles(commit).length === 0;
    if (isCompaction) return false;

    const isMigration = note?.migration || note?.entries?.some(([, { carried }]) => carried);
    for (const [key, files] of added) {
      const partition = this.#partitionToChange(key);
      const rows = rowsOf(partition);
      const last = partition.writes.at(-1);
      if (isMigration && rows === last?.rows) continue;
      if (isMigration || note?.restore || note?.branch) {
        // Someone chose these rows, so the past starts again from them.
        partition.writes = [{ version, at, rows, added: this.figuresOf(key), appended: false }];
        continue;
      }
      const appended = !replaced.has(key) && partition.files.size > files.length;
      const write = { version, at, rows, added: combine(files, this.columns), appended };
      partition.writes = [...partition.writes.slice(-PAST_LENGTH), write];
    }
    return added.size > 0;
  }
}

/** Replays the latest commits, and calls `onChange` after each that changed rows. */
export async function replayLog(
  timeline: Timeline,
  onChange?: (replay: Replay, version: number, at: number) => void,
): Promise<Replay> {
  const { table, latest } = timeline;
  const replay = new Replay(latest);
  const { firstCommit, firstReadable } = await extentOf(timeline);
  const start = Math.max(firstCommit === 0 ? -1 : firstReadable, latest.version - MOST_COMMITS);
  const clock = commitClock(table.log);
  if (start >= 0) {
    // The listing of a version has each file's rows, and none of its other statistics.
    for (const file of await table.log.files(start)) {
      replay.addFile(file, { rows: file.rows ?? Number.NaN, columns: new Map() });
    }
    for (const [key, partition] of replay.partitions) {
      const added = replay.figuresOf(key);
      const at = latest.partitions.get(key)?.entry?.at ?? 0;
      partition.writes.push({ version: start, at, rows: added.rows, added, appended: false });
    }
  }
  for await (const batch of commitBatches(table.log, start + 1, latest.version)) {
    for (const commit of batch.map((each) => each.parse())) {
      const at = await clock(commit);
      if (replay.apply(commit, at)) onChange?.(replay, commit.version, at);
    }
  }
  return replay;
}
