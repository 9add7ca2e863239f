import { MedallionError } from "../errors.js";
import type { Commit, DataFile } from "./actions.js";
import type { ExternalTable } from "./external-table.js";
import { COMMITS_PER_READ, type DeltaLog, firstUnbroken, type LoggedCommit } from "./log.js";
import { commitName } from "./log-names.js";
import { expectRetained } from "./pins.js";
import type { Storage } from "./storage.js";
import type { Table } from "./table.js";
import { skipTo, type TableState } from "./table-state.js";

const FILES_CHECKED_AT_ONCE = 32;

/** A table, and how far its log had come when it was looked at. */
export interface Timeline<T extends Table | ExternalTable = Table | ExternalTable> {
  readonly key: string;
  /** Where the table and the pins on its old versions are: the lake, or a branch's folder. */
  readonly root: Storage;
  readonly table: T;
  readonly latest: TableState;
}

export interface LogExtent {
  /** From this version on, every commit is there. */
  readonly firstCommit: number;
  /** From this one on, the log can also say which files a version had. */
  readonly firstReadable: number;
}

export async function extentOf({ table, latest }: Timeline): Promise<LogExtent> {
  const { commits, checkpoints } = await table.log.list();
  const firstCommit = firstUnbroken(commits, latest.version);
  const checkpoint = checkpoints.find((version) => version >= firstCommit - 1) ?? latest.version;
  return { firstCommit, firstReadable: firstCommit === 0 ? 0 : checkpoint };
}

function cleanedUp(log: DeltaLog, version: number): MedallionError {
  const message = `Version ${version} of ${log.storage.location} is no longer in its log, which has been cleaned up.`;
  return new MedallionError("VERSION_EXPIRED", message);
}

/** The commits from `from` to `to`, a few at a time. */
export async function* commitBatches(log: DeltaLog, from: number, to: number): AsyncGenerator<LoggedCommit[]> {
  for (let next = from; next <= to; ) {
    const batch = await log.read(next, Math.min(COMMITS_PER_READ, to - next + 1));
    if (batch.length === 0) throw cleanedUp(log, next);
    yield batch;
    next += batch.length;
  }
}

/** The commits from `from` down to the oldest that the log still has. */
export async function* commitsBackFrom(log: DeltaLog, from: number): AsyncGenerator<Commit> {
  for (let version = from; version >= 0; version--) {
    const [commit] = await log.read(version, 1);
    if (!commit) return;
    yield commit.parse();
  }
}

/** The time that a commit gives itself. Only one that gives none goes by its file's, which a copy of the lake changes. */
export function commitClock({ storage }: DeltaLog): (commit: Commit) => Promise<number> {
  let listing: ReturnType<Storage["walk"]> | undefined;
  return async ({ version, info }) => {
    const own = (info as { inCommitTimestamp?: unknown }).inCommitTimestamp ?? info.timestamp;
    if (typeof own === "number") return own;
    listing ??= storage.walk("_delta_log");
    return Math.floor((await listing).find((file) => file.name === commitName(version))?.modified ?? 0);
  };
}

/** The version that was the latest at an instant. Undefined if the table came later. */
export async function versionAt(timeline: Timeline, instant: number): Promise<number | undefined> {
  const { key, table, latest } = timeline;
  const clock = commitClock(table.log);
  const timeOf = async (version: number): Promise<number> => {
    const [commit] = await table.log.read(version, 1);
    return commit ? clock(commit.parse()) : Infinity;
  };
  if ((await timeOf(latest.version)) <= instant) return latest.version;
  const { firstCommit } = await extentOf(timeline);
  let [before, after] = [firstCommit - 1, latest.version];
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if ((await timeOf(middle)) <= instant) before = middle;
    else after = middle;
  }
  if (before >= firstCommit) return before;
  if (firstCommit === 0 || instant < (latest.metaData.createdTime ?? -Infinity)) return undefined;
  const message = `The log of ${key} has been cleaned up, and no longer reaches back to ${new Date(instant).toISOString()}.`;
  throw new MedallionError("VERSION_EXPIRED", message);
}

/** Refuses a version that never was, or that the log or vacuum has given up. */
export async function expectVersion(timeline: Timeline, version: number): Promise<LogExtent> {
  const { key, root, latest } = timeline;
  if (version > latest.version) {
    const message = `${key} has no version ${version}: its latest is ${latest.version}. "medallion history ${key}" lists them.`;
    throw new MedallionError("UNKNOWN_VERSION", message);
  }
  const extent = await extentOf(timeline);
  await expectRetained(root, key, { table: latest.table, version });
  if (version >= extent.firstReadable) return extent;
  const message = `Version ${version} of ${key} is no longer in its log, which has been cleaned up. The oldest that is left is version ${extent.firstReadable}.`;
  throw new MedallionError("VERSION_EXPIRED", message);
}

/** Another tool's vacuum leaves no word of what it removed, so the files are looked for. Those in another table's folder are pinned there. */
export async function expectFiles(
  { key, table: { storage } }: Pick<Timeline, "key" | "table">,
  version: number,
  files: readonly DataFile[],
): Promise<void> {
  const names = files.flatMap(({ path }) => storage.nameOf(path) ?? []).values();
  const check = async (): Promise<void> => {
    for (const name of names) {
      if ((await storage.stamp(name)) !== undefined) continue;
      const message = `Version ${version} of ${key} can no longer be read: its file ${storage.pathOf(name)} has been removed, as a vacuum does.`;
      throw new MedallionError("VERSION_EXPIRED", message);
    }
  };
  await Promise.all(Array.from({ length: FILES_CHECKED_AT_ONCE }, check));
}

/** A version that is known to be whole, for reading its rows. Unless it is the latest, it has no ledger. */
export async function readableState(timeline: Timeline, version: number): Promise<TableState> {
  const { table, latest } = timeline;
  if (version === latest.version) return latest;
  await expectVersion(timeline, version);
  const state = skipTo(undefined, await table.log.head(version));
  const [then, now] = await Promise.all([table.files(state), table.files(latest)]);
  const live = new Set(now.map(({ path }) => path));
  await expectFiles(
    timeline,
    version,
    then.filter(({ path }) => !live.has(path)),
  );
  return state;
}
