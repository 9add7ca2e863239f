import { WHOLE } from "../ledger/ledger.js";
import { changedFiles } from "./actions.js";
import { secureCheckpoint } from "./checkpoints.js";
import type { DeltaLog, LoggedCommit } from "./log.js";
import { type LogBase, lastChange, readLogBase, writeLogBase } from "./log-base.js";
import type { StoredFile } from "./storage.js";
import type { Table } from "./table.js";
import { foldCommits, partitionKeyOf, type TableState } from "./table-state.js";
import { commitBatches } from "./versions.js";

const versionOf = (name: string): number => Number(/^_delta_log\/(\d{20})\./.exec(name)?.[1] ?? Number.NaN);

/** The commits, checkpoints and checksums of the versions before `floor`, the oldest first. */
export function logFilesBefore(stored: readonly StoredFile[], floor: number): StoredFile[] {
  return stored.filter(({ name }) => versionOf(name) < floor).sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Folds the log, which is unbroken from `first`, up to `floor`. */
async function baseAt(log: DeltaLog, latest: TableState, first: number, floor: number): Promise<LogBase> {
  const found = await readLogBase(log.storage, latest.table);
  if (found && found.version >= floor) return found;
  const earlier = found && found.version >= first - 1 ? found : undefined;
  const changes = new Map(earlier?.changes ?? (first > 0 ? [[WHOLE, first - 1]] : []));
  // Where another writer has cleaned up, only the latest ledger is known.
  let state = earlier?.state ?? (first > 0 ? latest : undefined);
  for await (const batch of commitBatches(log, (earlier?.version ?? first - 1) + 1, floor)) {
    const commits = batch.map((commit) => commit.parse());
    for (const commit of commits) {
      for (const { partitionValues } of changedFiles(commit))
        changes.set(partitionKeyOf(latest.scheme, { partitionValues: partitionValues ?? {} }), commit.version);
    }
    const unfolded = commits.filter(({ version }) => version > (state?.version ?? -1));
    if (unfolded.length > 0)
      state = foldCommits(state, unfolded, (batch.at(-1) as LoggedCommit).digest, log.storage.location);
  }
  return {
    version: floor,
    state: state as TableState,
    changes,
    lastChange: await lastChange(log, latest.table, floor),
  };
}

/** Removes `files`, the log before `floor`, once the ledger and Delta's own state are both safe at that version. */
export async function cleanLog(
  table: Table,
  latest: TableState,
  { first, floor }: { readonly first: number; readonly floor: number },
  files: readonly StoredFile[],
): Promise<void> {
  await table.summarize(latest);
  await writeLogBase(table.storage, await baseAt(table.log, latest, first, floor));
  await secureCheckpoint(table.storage, floor);
  // One by one, from the oldest: readers rely on there being no gap, wherever this is cut short.
  for (const { name } of files) await table.storage.removeFiles([name]);
}
