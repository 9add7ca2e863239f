import { posix } from "node:path";
import { GRACE_MS } from "../../define/retention.js";
import type { DataFile, FileAction } from "../../delta/actions.js";
import { secureCheckpoint } from "../../delta/checkpoints.js";
import { vectorFile } from "../../delta/deletion-vector.js";
import { isInSparkFolder } from "../../delta/file-names.js";
import type { DeltaLog } from "../../delta/log.js";
import { cleanLog, logFilesBefore } from "../../delta/log-cleanup.js";
import { horizonOf, moveHorizon, pinnedVersions } from "../../delta/pins.js";
import { quarantineFiles } from "../../delta/quarantine-table.js";
import type { StoredFile } from "../../delta/storage.js";
import { FILE_RETENTION, LOG_RETENTION, retentionAsked } from "../../delta/table-retention.js";
import type { TableState } from "../../delta/table-state.js";
import { commitBatches, commitClock, extentOf } from "../../delta/versions.js";
import { readersBehind } from "../../project/added-readers.js";
import type { Project } from "../../project/project.js";
import { type Target, totalSize } from "./targets.js";

/** Instants, in milliseconds. */
export interface Cutoffs {
  /** The version that was the latest then is kept, and every one since. */
  readonly versions: number;
  /** A file that no commit names is kept if it was written since. */
  readonly orphans: number;
}

export interface TableTally {
  /** The oldest version that still reads, pinned ones apart. */
  oldestVersion: number | null;
  /** The branches, assets and table properties for which more is kept than the retention asks. */
  heldBy: string[];
  /** How many Parquet files were removed. */
  dataFiles: number;
  /** How many files of its Delta log were removed. */
  logFiles: number;
  /** The size of both. */
  bytes: number;
  /** Those files, by their names in the table's folder. */
  removed: string[];
}

interface Replacement {
  readonly version: number;
  readonly time: number;
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

/** Files are told apart by their last name alone: a log may spell their folders in other ways than the store does. */
function lastName(uri: string): string {
  return posix.basename(decodeURIComponent(uri));
}

/** The last names of these files, and of those that hold their deletion vectors. One of those may serve several files. */
function namesOf(files: readonly Pick<FileAction, "path" | "deletionVector">[]): string[] {
  const vectors = files.flatMap(({ deletionVector }) => (deletionVector && vectorFile(deletionVector)) ?? []);
  return [...files.map(({ path }) => path), ...vectors].map(lastName);
}

async function replacements(log: DeltaLog, from: number, to: number): Promise<Replacement[]> {
  const found: Replacement[] = [];
  const clock = commitClock(log);
  for await (const batch of commitBatches(log, from, to)) {
    for (const commit of batch.map((each) => each.parse())) {
      // A commit's change data is kept for as long as the files that it replaced.
      const removed = namesOf([...commit.removes, ...commit.changeData]);
      const added = namesOf(commit.adds);
      found.push({ version: commit.version, time: await clock(commit), added, removed });
    }
  }
  return found;
}

/** Clocks differ, so the first commit that is too young decides, whatever comes after it. */
function latestAt(cutoff: number, commits: readonly Replacement[]): number {
  return (commits.find(({ time }) => time > cutoff)?.version ?? Infinity) - 1;
}

/** The files that these commits add and leave in the table. A checkpoint that lacks them cannot make them orphans. */
function stillAdded(commits: readonly Replacement[]): Set<string> {
  const live = new Set<string>();
  for (const { added, removed } of commits) {
    for (const name of removed) live.delete(name);
    for (const name of added) live.add(name);
  }
  return live;
}

/** A damaged checkpoint stops the kernel, so the one that it would start from is made again if that happens. */
async function filesOf(log: DeltaLog, version: number, dryRun: boolean): Promise<DataFile[]> {
  try {
    return await log.files(version);
  } catch (error) {
    const start = (await log.list()).checkpoints.findLast((each) => each <= version);
    if (dryRun || start === undefined) throw error;
    await secureCheckpoint(log.storage, start);
    return log.files(version);
  }
}

/** Parquet where the layout puts it, change data, deletion vectors, or what a write that was cut short left. Any other file is left alone. */
function couldBeOrphan(name: string): boolean {
  const folders = name
    .replace(/^_change_data\//, "")
    .split("/")
    .slice(0, -1);
  if (isInSparkFolder(name) || /^(\w+\/)?deletion_vector_[0-9a-f-]{36}\.bin$/.test(name)) return true;
  return name.endsWith(".partial") || (name.endsWith(".parquet") && folders.every((folder) => folder.includes("=")));
}

/** Spark on a local disk puts a checksum beside each file, which is kept or removed with it. */
const withoutChecksum = (name: string): string => name.replace(/(^|\/)\.([^/]+)\.crc$/, "$1$2");

/**
 * Removes what no kept version needs. Only files that lie in the table's own folder are ever listed, so one that the
 * log cites elsewhere is safe. The order matters: the folder is listed first, and the log is read to its end last.
 */
export async function vacuumTable(
  project: Project,
  { key, owner }: Target,
  state: TableState,
  tally: TableTally,
  { cutoffs, dryRun }: { readonly cutoffs: Cutoffs; readonly dryRun: boolean },
): Promise<void> {
  const table = project.table(key);
  const { log, storage } = table;
  const now = Date.now();
  const filesFrom = now - retentionAsked(state.metaData, FILE_RETENTION);
  const logFrom = now - retentionAsked(state.metaData, LOG_RETENTION);
  const stored = await storage.walk();
  const { firstCommit: first, firstReadable } = await extentOf({ key, root: project.writeRoot, table, latest: state });
  const commits = await replacements(log, first, state.version);

  const given = Math.max(firstReadable, await horizonOf(storage, state.table));
  const dueByConfig = Math.min(state.version, latestAt(cutoffs.versions, commits));
  const due = Math.min(dueByConfig, latestAt(filesFrom, commits));
  const readers = due > given ? [...(await readersBehind(project, key))].filter(([, version]) => version < due) : [];
  const horizon = Math.max(given, Math.min(due, ...readers.map(([, version]) => version)));
  if (!dryRun) await moveHorizon(storage, { table: state.table, version: horizon });
  const pins = (await pinnedVersions(project.writeRoot, project.renames.storedKey(key))).filter(
    (pin) => pin.table === state.table && pin.version < horizon,
  );

  const ownerState = owner === undefined ? undefined : await project.table(owner).refresh();
  const latest = await table.refresh();
  if (latest?.table !== state.table) return;
  const since = await replacements(log, state.version + 1, latest.version);
  const needed = new Set([...commits, ...since].flatMap(({ version, removed }) => (version > horizon ? removed : [])));
  for (const version of new Set([latest.version, ...pins.map((pin) => pin.version)]))
    for (const name of namesOf(await filesOf(log, version, dryRun))) needed.add(name);
  for (const name of stillAdded([...commits, ...since])) needed.add(name);
  if (ownerState) for (const { path } of await quarantineFiles(table, latest, ownerState)) needed.add(lastName(path));

  const replaced = new Set(commits.flatMap(({ removed }) => removed));
  const dataFiles = stored.filter(({ name: storedName, modified }) => {
    const name = withoutChecksum(storedName);
    if (needed.has(posix.basename(name))) return false;
    return (
      replaced.has(posix.basename(name)) || (couldBeOrphan(name) && modified < Math.min(cutoffs.orphans, filesFrom))
    );
  });
  const oldestNeeded = Math.min(horizon, ...pins.map(({ version }) => version));
  const floor = Math.min(oldestNeeded, latestAt(logFrom, commits));
  const logFiles = floor < firstReadable ? [] : logFilesBefore(stored, floor);

  tally.oldestVersion = horizon;
  const holders = [...pins.map(({ holder }) => holder), ...readers.map(([reader]) => reader)];
  if (Math.max(given, due) < dueByConfig) holders.push(FILE_RETENTION);
  if (Math.max(floor, firstReadable) < oldestNeeded) holders.push(LOG_RETENTION);
  tally.heldBy = [...new Set(holders)].sort();
  const count = (kind: "dataFiles" | "logFiles", files: readonly StoredFile[]): void => {
    tally[kind] = files.length;
    tally.bytes += totalSize(files);
    tally.removed = [...tally.removed, ...files.map(({ name }) => name).sort()];
  };
  // Another engine may not have synced the commits that replace these files, or the files that take their place.
  const going = new Set([...dataFiles, ...logFiles]);
  const isRelied = ({ name }: StoredFile): boolean =>
    name.startsWith("_delta_log/") || needed.has(posix.basename(name));
  const recent = stored.filter((file) => file.modified > now - GRACE_MS && !going.has(file) && isRelied(file));
  if (!dryRun && going.size > 0) await storage.sync(recent.map(({ name }) => name));
  // The data goes first, while the log still says which files were replaced.
  if (!dryRun) await storage.removeFiles(dataFiles.map(({ name }) => name));
  count("dataFiles", dataFiles);
  if (!dryRun && logFiles.length > 0) await cleanLog(table, latest, { first, floor }, logFiles);
  count("logFiles", logFiles);
}
