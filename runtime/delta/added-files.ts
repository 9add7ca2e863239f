import { isMedallionError } from "../errors.js";
import { WHOLE } from "../ledger/ledger.js";
import { type DataFile, type FileAction, idOf, layoutOf, toDataFile } from "./actions.js";
import type { CommitNote, Conversion, Mark, MigrationNote } from "./ledger-format.js";
import type { DeltaLog } from "./log.js";
import { readLogBase } from "./log-base.js";
import { commitBatches } from "./versions.js";

/** How far each partition that a reader sees has been read. */
export interface Position {
  /** The column that holds the keys, if the table has partitions. */
  readonly column: string | undefined;
  readonly versions: ReadonlyMap<string, number>;
}

/** A file of new rows. It may be from before some migrations, and then has the columns that the table had. */
export interface AddedFile extends DataFile {
  readonly conversions?: readonly Conversion[] | undefined;
}

export type AddedFiles =
  | { readonly kind: "files"; readonly files: readonly AddedFile[] }
  /** A file that had been read was removed or replaced in that version; on a branch, in none that can be named. */
  | { readonly kind: "rewritten"; readonly version?: number }
  /** The commits or files that would tell the new rows from the old are gone. */
  | { readonly kind: "gone" };

interface FileChanges {
  readonly adds: readonly FileAction[];
  readonly removes: readonly FileAction[];
  readonly migration: MigrationNote | undefined;
}

/** Every partition of a reader asks for the same commits. */
const changesRead = new WeakMap<Mark, Map<number, FileChanges>>();

/** What the commits after `since` did to files. Undefined if some are gone. */
async function changesAfter(log: DeltaLog, state: Mark, since: number): Promise<FileChanges[] | undefined> {
  const known = changesRead.get(state) ?? new Map<number, FileChanges>();
  changesRead.set(state, known);
  const versions = Array.from({ length: state.version - since }, (_, index) => since + 1 + index);
  const lacking = versions.filter((version) => !known.has(version));
  try {
    for await (const batch of commitBatches(log, lacking[0] ?? 0, lacking.at(-1) ?? -1))
      for (const { version, adds, removes, info } of batch.map((commit) => commit.parse()))
        known.set(version, { adds, removes, migration: (info.medallion as CommitNote | undefined)?.migration });
  } catch (error) {
    if (isMedallionError(error) && error.code === "VERSION_EXPIRED") return undefined;
    throw error;
  }
  return versions.map((version) => known.get(version) as FileChanges);
}

/** The version at which vacuum cut the log, if nothing that it removed concerns this reader. */
async function harmlessCut(log: DeltaLog, table: string, { column, versions }: Position): Promise<number | undefined> {
  const base = await readLogBase(log.storage, table);
  if (!base) return undefined;
  const isRead = ([key, changed]: [string, number]): boolean =>
    column === undefined || key === WHOLE
      ? [...versions.values()].every((read) => changed <= read)
      : changed <= (versions.get(key) ?? Infinity);
  return [...base.changes].every(isRead) ? base.version : undefined;
}

const changesData = (file: FileAction): boolean => file.dataChange !== false;

type UnreadFile = FileAction & Pick<AddedFile, "conversions"> & { readonly rows?: number | null };

/** The net effect of some commits, on the files that a reader has and has not seen. */
class NetChange {
  readonly unread = new Map<string, UnreadFile>();
  /** Files that were read and have left the table, each with the version at which it did. */
  readonly lost = new Map<string, number>();
  /** Unread files that were compacted together with read ones. Only the originals hold just the new rows. */
  readonly displaced: FileAction[] = [];

  /** Unread rows go on being read from the files that they came in, which hold no others. */
  migrate(version: number, { reduced, conversion }: MigrationNote, keyOf: (file: FileAction) => string): void {
    for (const [id, file] of this.unread) {
      if (reduced.includes(keyOf(file))) this.lost.set(id, version);
      if (conversion) this.unread.set(id, { ...file, conversions: [...(file.conversions ?? []), conversion] });
      this.displaced.push(file);
    }
  }

  apply(version: number, adds: readonly FileAction[], removes: readonly FileAction[]): void {
    for (const id of removes.filter(changesData).map(idOf)) if (!this.unread.delete(id)) this.lost.set(id, version);
    for (const file of adds.filter(changesData)) if (!this.lost.delete(idOf(file))) this.unread.set(idOf(file), file);

    const compacted = removes.filter((file) => !changesData(file));
    const isTold = compacted.every((file) => file.partitionValues);
    const mixed = new Set(compacted.filter((file) => !isTold || !this.unread.has(idOf(file))).map(layoutOf));
    const replaced = new Set<string>();
    for (const file of compacted) {
      if (!this.unread.has(idOf(file))) continue;
      if (mixed.has(layoutOf(file))) this.displaced.push(file);
      else if (this.unread.delete(idOf(file))) replaced.add(layoutOf(file));
    }
    for (const file of adds) if (!changesData(file) && replaced.has(layoutOf(file))) this.unread.set(idOf(file), file);
  }
}

async function allPresent({ storage }: DeltaLog, files: readonly FileAction[]): Promise<boolean> {
  const names = files.flatMap(({ path }) => storage.nameOf(path) ?? []);
  return (await Promise.all(names.map((name) => storage.stamp(name)))).every((stamp) => stamp !== undefined);
}

/**
 * The files that hold exactly the rows added after `position`, up to `state`, with those that were `unread` there. It
 * reads those commits, and no data.
 */
export async function addedFiles(
  log: DeltaLog,
  state: Mark,
  position: Position,
  unread: readonly AddedFile[] = [],
): Promise<AddedFiles> {
  const { column, versions } = position;
  const earliest = [...versions.values()].reduce((least, version) => Math.min(least, version), state.version);
  let changes = await changesAfter(log, state, earliest);
  if (!changes) {
    const cut = await harmlessCut(log, state.table, position);
    changes = cut === undefined ? undefined : await changesAfter(log, state, Math.min(cut, state.version));
  }
  if (!changes) return { kind: "gone" };

  const keyOf = (file: FileAction): string | null | undefined => (column ? file.partitionValues?.[column] : WHOLE);
  const net = new NetChange();
  for (const file of unread) net.unread.set(file.path, file);
  for (const [index, { adds, removes, migration }] of changes.entries()) {
    const version = state.version - changes.length + 1 + index;
    const isNews = (file: FileAction): boolean => version > (versions.get(keyOf(file) ?? WHOLE) ?? Infinity);
    const carried = new Set(migration?.keys);
    const isCarried = (file: FileAction): boolean =>
      carried.has(keyOf(file) ?? WHOLE) && !migration?.readmitted.includes(file.path);
    if (migration) net.migrate(version, migration, (file) => keyOf(file) ?? WHOLE);
    // A removal that does not name its partition may be of any.
    net.apply(
      version,
      adds.filter((file) => isNews(file) && !isCarried(file)),
      removes.filter((file) => (keyOf(file) === undefined || isNews(file)) && !isCarried(file)),
    );
  }
  const [lostAt] = net.lost.values();
  if (lostAt !== undefined) return { kind: "rewritten", version: lostAt };
  const files = [...net.unread.values()];
  if (files.some((file) => file.deletionVector)) return { kind: "rewritten" };
  if (!(await allPresent(log, net.displaced))) return { kind: "gone" };
  const described = files.map((file) => {
    const data = toDataFile(file);
    return { ...data, rows: file.rows ?? data.rows, ...(file.conversions && { conversions: file.conversions }) };
  });
  return { kind: "files", files: described };
}
