import { MedallionError, messageOf } from "../errors.js";
import { changedFiles } from "./actions.js";
import { expectKnownFormat, FORMAT, type Summary } from "./ledger-format.js";
import type { DeltaLog } from "./log.js";
import type { Storage } from "./storage.js";
import { changesColumns, fromSummary, type TableState, toSummary } from "./table-state.js";

export interface LastChange {
  readonly version: number;
  readonly changedAt: number | undefined;
}

/**
 * What vacuum keeps of the commits that it removes. The summary cannot serve: it moves on with the table, and a
 * process that has been idle may put back an older one.
 */
export interface LogBase {
  /** The log is whole from here on. */
  readonly version: number;
  /** The ledger at that version; or at a later one, if another writer had cleaned up the log before. */
  readonly state: TableState;
  /** By partition, the last version up to there that changed its rows. `WHOLE` stands for any partition. */
  readonly changes: ReadonlyMap<string, number>;
  readonly lastChange: LastChange;
}

interface StoredBase extends Pick<LogBase, "version" | "lastChange"> {
  readonly format: number;
  readonly ledger: Summary;
  readonly changes: readonly (readonly [key: string, version: number])[];
}

const FOLDER = "_medallion";
const nameOf = (version: number): string => `base-${String(version).padStart(20, "0")}.json`;

/** The newest first. */
async function baseNames(storage: Storage): Promise<string[]> {
  return (await storage.list(FOLDER))
    .filter((name) => /^base-\d{20}\.json$/.test(name))
    .sort()
    .reverse();
}

function parse(text: string, path: string): StoredBase {
  try {
    return JSON.parse(text) as StoredBase;
  } catch (error) {
    const message = `${path} is damaged: ${messageOf(error)}. Restore it from a backup, or delete it.`;
    throw new MedallionError("DELTA_FAILED", message);
  }
}

/** Undefined if vacuum has removed no commit of the table with this id. */
export async function readLogBase(storage: Storage, table: string): Promise<LogBase | undefined> {
  for (const name of await baseNames(storage)) {
    const text = await storage.read(`${FOLDER}/${name}`);
    // A newer one has just taken its place.
    if (text === undefined) return readLogBase(storage, table);
    const { format, version, ledger, changes, lastChange } = parse(text, storage.pathOf(`${FOLDER}/${name}`));
    expectKnownFormat(format, storage.location);
    if (ledger.metaData.id === table)
      return { version, state: fromSummary(ledger), changes: new Map(changes), lastChange };
  }
  return undefined;
}

export async function writeLogBase(storage: Storage, { version, state, changes, lastChange }: LogBase): Promise<void> {
  const stored: StoredBase = { format: FORMAT, version, ledger: toSummary(state), changes: [...changes], lastChange };
  await storage.write(`${FOLDER}/${nameOf(version)}`, JSON.stringify(stored));
  const older = (await baseNames(storage)).filter((name) => name < nameOf(version));
  await storage.removeFiles(older.map((name) => `${FOLDER}/${name}`));
}

/** Walks back past commits that change no row, such as compactions. A commit that is gone unrecorded may have been anything, so it counts. */
export async function lastChange(log: DeltaLog, table: string, from: number): Promise<LastChange> {
  const base = await readLogBase(log.storage, table);
  for (let version = from; version !== base?.version; version--) {
    const commit = (await log.read(version, 1))[0]?.parse();
    const found = { version, changedAt: commit?.info.timestamp };
    if (!commit || version === 0 || changedFiles(commit).length > 0) return found;
    if (!commit.metaData) continue;
    const before = await log.head(version - 1).catch(() => undefined);
    if (!before || changesColumns(before.metaData, commit.metaData)) return found;
  }
  return (base as LogBase).lastChange;
}
