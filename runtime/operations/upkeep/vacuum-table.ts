import { posix } from "node:path";
import { isInSparkFolder } from "../../delta/file-names.js";
import type { DeltaLog } from "../../delta/log.js";
import { cleanLog, logFilesBefore } from "../../delta/log-cleanup.js";
import { horizonOf, moveHorizon, pinnedVersions } from "../../delta/pins.js";
import { quarantineFiles } from "../../delta/quarantine-table.js";
import type { StoredFile } from "../../delta/storage.js";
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
  /** The branches and assets for which more is kept than the retention asks. */
  heldBy: string[];
  dataFiles: number;
  logFiles: number;
  bytes: number;
  /** Those files, by their names in the table's folder. */
  removed: string[];
}

interface Replacement {
  readonly version: number;
  readonly time: number;
  readonly removed: readonly string[];
}

/** Files are told apart by their last name alone: a log may spell their folders in other ways than the store does. */
function lastName(uri: string): string {
  return posix.basename(decodeURIComponent(uri));
}

async function replacements(log: DeltaLog, from: number, to: number): Promise<Replacement[]> {
  const found: Replacement[] = [];
  const clock = commitClock(log);
  for await (const batch of commitBatches(log, from, to)) {
    for (const commit of batch.map((each) => each.parse())) {
      const removed = commit.removes.map(({ path }) => lastName(path));
      found.push({ version: commit.version, time: await clock(commit), removed });
    }
  }
  return found;
}

/** Clocks differ, so the first commit that is too young decides, whatever comes after it. */
function latestAt(cutoff: number, commits: readonly Replacement[]): number {
  return (commits.find(({ time }) => time > cutoff)?.version ?? Infinity) - 1;
}

/** Parquet where the layout puts it, or what a write that was cut short left. Any other file is left alone. */
function couldBeOrphan(name: string): boolean {
  const folders = name.split("/").slice(0, -1);
  if (isInSparkFolder(name)) return true;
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
  const stored = await storage.walk();
  const { firstCommit: first, firstReadable } = await extentOf({ key, root: project.writeRoot, table, latest: state });
  const commits = await replacements(log, first, state.version);

  const given = Math.max(firstReadable, await horizonOf(storage, state.table));
  const due = Math.min(state.version, latestAt(cutoffs.versions, commits));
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
    for (const { path } of await log.files(version)) needed.add(lastName(path));
  if (ownerState) for (const { path } of await quarantineFiles(table, latest, ownerState)) needed.add(lastName(path));

  const replaced = new Set(commits.flatMap(({ removed }) => removed));
  const dataFiles = stored.filter(({ name: storedName, modified }) => {
    const name = withoutChecksum(storedName);
    if (needed.has(posix.basename(name))) return false;
    return replaced.has(posix.basename(name)) || (couldBeOrphan(name) && modified < cutoffs.orphans);
  });
  const floor = Math.min(horizon, ...pins.map(({ version }) => version));
  const logFiles = logFilesBefore(stored, floor);

  tally.oldestVersion = horizon;
  tally.heldBy = [...new Set([...pins.map(({ holder }) => holder), ...readers.map(([reader]) => reader)])].sort();
  const count = (kind: "dataFiles" | "logFiles", files: readonly StoredFile[]): void => {
    tally[kind] = files.length;
    tally.bytes += totalSize(files);
    tally.removed = [...tally.removed, ...files.map(({ name }) => name).sort()];
  };
  // The data goes first, while the log still says which files were replaced.
  if (!dryRun) await storage.removeFiles(dataFiles.map(({ name }) => name));
  count("dataFiles", dataFiles);
  if (!dryRun && logFiles.length > 0) await cleanLog(table, latest, { first, floor }, logFiles);
  count("logFiles", logFiles);
}
