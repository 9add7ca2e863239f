import { type Commit, changedFiles, type DataFile, idOf, toDataFile } from "../../delta/actions.js";
import { located } from "../../delta/branch-table.js";
import type { ExternalTable } from "../../delta/external-table.js";
import { fileIdentity } from "../../delta/file-identity.js";
import { partitionValueOf, storedColumnsOf } from "../../delta/stored-columns.js";
import { Table } from "../../delta/table.js";
import type { TableState } from "../../delta/table-state.js";
import { commitBatches } from "../../delta/versions.js";
import type { InputRead, SeenFiles } from "../../ledger/ledger.js";
import type { Project } from "../../project/project.js";
import { filesIn, keyFilter } from "../../project/table-scan.js";
import { digestOf, type PinnedInput } from "./seen.js";

/** The rows of `added`, less those of `removed`, are what an input has gained since it had the files of `before`. */
export interface ChangedFiles {
  readonly before: readonly DataFile[];
  readonly added: readonly DataFile[];
  readonly removed: readonly DataFile[];
}

/** A table's files at an earlier version, and the compactions since. They may be of more partitions than were read. */
interface Past {
  readonly files: readonly DataFile[];
  readonly compactions: readonly { readonly adds: readonly DataFile[]; readonly removes: readonly DataFile[] }[];
}

/** The table whose log has this state. */
export const holderOf = (table: Table | ExternalTable, state: TableState): Table | ExternalTable =>
  table instanceof Table ? table.holderOf(state) : table;

const isInSpan = ({ span = [] }: SeenFiles, key: string): boolean =>
  span.length > 0 && key >= (span[0] as string) && key <= (span[1] as string);

/** Undoes the commits since the read, which costs what changed, and not a replay of the log. */
async function byUndoing(pinned: PinnedInput, then: InputRead, seen: SeenFiles): Promise<Past | undefined> {
  const { table, state, input } = pinned;
  if (state?.table !== then.table || state.version < then.version) return undefined;
  const holder = holderOf(table, state);
  const commits: Commit[] = [];
  for await (const batch of commitBatches(holder.log, then.version + 1, state.version))
    commits.push(...batch.map((commit) => commit.parse()));
  const keys = seen.span && [...state.partitions.keys()].filter((key) => isInSpan(seen, key));
  const present = await filesIn(table, state, keyFilter(input.asset, keys));
  const files = new Map(present.map((file) => [fileIdentity(table.storage, file), file]));
  const compactions: Past["compactions"][number][] = [];
  // A writer may add a file again only to give it new statistics. That commit changes no row, but is no compaction.
  const timesAdded = new Map<string, number>();
  for (const add of commits.flatMap(({ adds }) => adds))
    timesAdded.set(idOf(add), (timesAdded.get(idOf(add)) ?? 0) + 1);
  for (const commit of commits.toReversed()) {
    const [adds, removes] = [commit.adds, commit.removes].map((actions) =>
      actions.map(toDataFile).map((file) => (holder === table ? file : located(holder, file))),
    ) as [DataFile[], DataFile[]];
    for (const file of adds) files.delete(fileIdentity(table.storage, file));
    for (const file of removes) files.set(fileIdentity(table.storage, file), file);
    const isDescribed = commit.removes.every(({ size, partitionValues }) => size && partitionValues);
    const addsNewFiles = commit.adds.every((add) => timesAdded.get(idOf(add)) === 1);
    if (isDescribed && addsNewFiles && changedFiles(commit).length === 0) compactions.push({ adds, removes });
  }
  return { files: [...files.values()], compactions };
}

/** For a read of main's table from a branch that now has its own, and for removals that do not describe their files. */
async function byListing(project: Project, { table, state, input }: PinnedInput, then: InputRead): Promise<Past> {
  const isSameTable = state !== undefined && state.table === then.table;
  const holder = isSameTable ? holderOf(table, state) : project.mainTable(input.asset.key);
  const files = await holder.log.files(then.version);
  return { files: holder === table ? files : files.map((file) => located(holder, file)), compactions: [] };
}

/** Undefined if the files that were read can no longer be named. */
export async function changedFilesOf(
  project: Project,
  pinned: PinnedInput,
  then: InputRead,
  seen: SeenFiles,
): Promise<ChangedFiles | undefined> {
  const { table, state, input, keys, files } = pinned;
  // Another writer may give the files of a new table the names that those of the old one had.
  if (input.asset.body.kind === "external" && state?.table !== then.table) return undefined;
  const wasRead = (candidates: readonly DataFile[]): boolean =>
    digestOf(pinned, seen.width, candidates) === seen.digest;
  if (wasRead(files)) return { before: files, added: [], removed: [] };
  if (wasRead([])) return { before: [], added: files, removed: [] };

  const column = input.asset.partitions?.column;
  const present = new Set(keys);
  const keyOf = (file: DataFile): string =>
    (column && partitionValueOf(file.partitionValues, column, state && storedColumnsOf(state))) ?? "";
  const isSpanned = (file: DataFile): boolean => !column || isInSpan(seen, keyOf(file));
  const isInBoth = (file: DataFile): boolean => !column || (isSpanned(file) && present.has(keyOf(file)));
  for (const find of [() => byUndoing(pinned, then, seen), () => byListing(project, pinned, then)]) {
    const past = await find().catch(() => undefined);
    // The span may also cover partitions that are no longer declared, and that were not read.
    const before = past && [isSpanned, isInBoth].map((test) => past.files.filter(test)).find(wasRead);
    if (!past || !before) continue;

    const counts = new Map<string, { file: DataFile; count: number }>();
    const count = (some: readonly DataFile[], by: number): void => {
      for (const file of some) {
        const id = fileIdentity(table.storage, file);
        const known = counts.get(id) ?? { file, count: 0 };
        counts.set(id, { ...known, count: known.count + by });
      }
    };
    count(files, 1);
    count(before, -1);
    // What a compaction removed equals what it added, so taking it out of the sum changes no row, and saves reading both.
    for (const { adds, removes } of past.compactions) {
      count(adds.filter(isInBoth), -1);
      count(removes.filter(isInBoth), 1);
    }
    const side = (sign: number): DataFile[] =>
      [...counts.values()].flatMap((each) => Array<DataFile>(Math.max(0, each.count * sign)).fill(each.file));
    return { before, added: side(1), removed: side(-1) };
  }
  return undefined;
}
