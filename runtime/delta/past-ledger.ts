import { MedallionError } from "../errors.js";
import type { PartitionRecord } from "../ledger/ledger.js";
import type { LoggedCommit } from "./log.js";
import { readLogBase } from "./log-base.js";
import type { Table } from "./table.js";
import { foldCommits, partitionKeyOf, type TableState } from "./table-state.js";
import { commitBatches, expectVersion, type Timeline } from "./versions.js";

const lastTouched = ({ entryVersion = -1, foreignVersion = -1 }: PartitionRecord): number =>
  Math.max(entryVersion, foreignVersion);

/** Where another writer has cleaned up a log's start, the entries from before that survive only for partitions that have not changed since. */
async function stateBeforeLogStart(
  { table, latest }: Timeline<Table>,
  version: number,
  before: number,
): Promise<TableState> {
  const { protocol, metaData } = await table.log.head(version);
  const partitions = new Map([...latest.partitions].filter(([, record]) => lastTouched(record) < before));
  return { ...latest, version: before - 1, commit: undefined, protocol, metaData, partitions, quarantine: undefined };
}

/** A table as of an old version, with the ledger that it then had. */
export async function ledgerAt(timeline: Timeline<Table>, version: number): Promise<TableState> {
  const { key, table, latest } = timeline;
  if (version === latest.version) return latest;
  const { firstCommit } = await expectVersion(timeline, version);
  const base = firstCommit === 0 ? undefined : (await readLogBase(table.storage, latest.table))?.state;
  const kept = base && base.version >= firstCommit - 1 && base.version <= version ? base : undefined;
  let state = firstCommit === 0 ? undefined : (kept ?? (await stateBeforeLogStart(timeline, version, firstCommit)));
  for await (const batch of commitBatches(table.log, (state?.version ?? -1) + 1, version)) {
    const commits = batch.map((commit) => commit.parse());
    state = foldCommits(state, commits, (batch.at(-1) as LoggedCommit).digest, table.storage.location);
  }
  const found = state as TableState;
  if (firstCommit === 0 || kept) return found;
  const keys = (await table.files(found)).map((file) => partitionKeyOf(found.scheme, file));
  if (keys.every((each) => found.partitions.get(each)?.entry)) return found;
  const message = `Version ${version} of ${key} cannot be restored: the record of what built its rows went when the log was cleaned up.`;
  throw new MedallionError("VERSION_EXPIRED", message);
}
