import { closeSync, fsync, openSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { atMost } from "./at-most.js";

/** Syncs that run side by side share a write of the file system's journal. Each holds a file open. */
const inTurn = atMost(16);
const MOST_REMEMBERED = 10_000;
export const IS_WINDOWS = process.platform === "win32";
const flush = promisify(fsync);

/** What a file system says if it has no sync, or nothing to write. */
const NO_SYNC = ["EINVAL", "ENOTSUP", "ENOSYS", "EROFS"];

const ignoring = (codes: readonly string[]) => (error: NodeJS.ErrnoException) => {
  if (!codes.includes(error.code ?? "")) throw error;
};

/** Waits until a file's content is on the disk. Its name is not, until `syncFolders`. */
export function syncFile(path: string): Promise<void> {
  return inTurn(async () => {
    // Only the sync itself waits for the disk, so only that is worth a trip to the thread pool.
    const descriptor = openSync(path, IS_WINDOWS ? "r+" : "r");
    try {
      await flush(descriptor).catch(ignoring(NO_SYNC));
    } finally {
      closeSync(descriptor);
    }
  });
}

/** By path, the folders whose own name is known to be on the disk. One that is removed and made again is another. */
const anchored = new Map<string, string>();

/** The folder and those above it on its disk, as far as their names may not be synced, each with its identity. */
function unanchored(folder: string): [path: string, identity: string][] {
  const found: [string, string][] = [];
  let stats = statSync(folder);
  // Inodes are used again, so on a disk that records no times of birth nothing tells two folders apart. On one that
  // does, a folder without such a time came with the disk's image, and one made in its place would have a time.
  const recordsBirths = stats.birthtimeMs !== 0;
  for (let path = folder; dirname(path) !== path; path = dirname(path)) {
    const above = statSync(dirname(path));
    if (above.dev !== stats.dev) break;
    const identity = `${stats.ino}-${stats.birthtimeMs}`;
    if (anchored.get(path) !== identity || !recordsBirths) found.push([path, identity]);
    stats = above;
  }
  return found;
}

/**
 * Waits until the names in these folders are on the disk, and the names that lead to them. A folder that exists may
 * just have been made by another process, so each process syncs the way to it once.
 */
export async function syncFolders(folders: Iterable<string>): Promise<void> {
  // Windows cannot sync a folder.
  if (IS_WINDOWS) return;
  const own = new Set(folders);
  const pending = new Map([...own].flatMap(unanchored));
  const above = new Set([...pending.keys()].map((path) => dirname(path)).filter((path) => !own.has(path)));
  await Promise.all([
    ...[...own].map(syncFile),
    // A folder above the lake may be closed to this user, who then did not make anything in it.
    ...[...above].map((path) => syncFile(path).catch(ignoring(["EACCES", "EPERM"]))),
  ]);
  if (anchored.size > MOST_REMEMBERED) anchored.clear();
  for (const [path, identity] of pending) anchored.set(path, identity);
}
