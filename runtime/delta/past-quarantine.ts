import type { Field } from "../define/data-type.js";
import { QUARANTINE_COLUMNS } from "../define/table-columns.js";
import { MedallionError } from "../errors.js";
import type { DataFile } from "./actions.js";
import type { CommitNote, Mark } from "./ledger-format.js";
import { readLogBase } from "./log-base.js";
import { quarantineFiles } from "./quarantine-table.js";
import type { Table } from "./table.js";
import { columnsOf, type TableState } from "./table-state.js";
import { commitsBackFrom, readableState, type Timeline } from "./versions.js";

export interface PastQuarantine {
  readonly columns: readonly Field[];
  readonly partitionColumns: readonly string[];
  readonly files: readonly DataFile[];
  /** The version of the quarantine table that has these files. Absent if there is none, or nothing has changed since. */
  readonly version?: number;
}

/** The last version of a quarantine table before it followed anything later than `version` of its owner. */
async function lastBefore({ key, table, latest }: Timeline<Table>, owner: string, version: number): Promise<number> {
  const isEarlier = (follows: Mark | undefined): boolean =>
    follows !== undefined && (follows.table !== owner || follows.version <= version);
  let [found, oldest] = [latest.version, latest.version + 1];
  for await (const commit of commitsBackFrom(table.log, latest.version)) {
    const follows = (commit.info.medallion as CommitNote | undefined)?.follows;
    if (isEarlier(follows)) return found;
    if (follows) found = commit.version - 1;
    oldest = commit.version;
  }
  // The commits that were cleaned up may have carried out later changes too.
  if (oldest === 0 || isEarlier((await readLogBase(table.storage, latest.table))?.state.follows)) return found;
  const message = `The rows that ${key} held at version ${version} of its asset are past their retention, and have been removed.`;
  throw new MedallionError("VERSION_EXPIRED", message);
}

/**
 * The quarantined rows that belonged with `then`, an old state of the table that is now at `owner`. The quarantine
 * follows in commits of its own, so it is matched by the version that each one carries out, and not by the clock.
 */
export async function quarantineAt(
  place: Omit<Timeline<Table>, "latest">,
  owner: TableState,
  then: TableState,
): Promise<PastQuarantine> {
  const latest = await place.table.refresh();
  const { quarantine: change, scheme } = owner;
  const isAhead = latest?.follows?.table === owner.table && latest.follows.version > then.version;
  if (change && change.version <= then.version && !isAhead) {
    const files = await quarantineFiles(place.table, latest, owner);
    return { columns: change.columns, partitionColumns: scheme ? [scheme.column] : [], files };
  }
  const version = latest ? await lastBefore({ ...place, latest }, owner.table, then.version) : -1;
  if (!latest || version < 0) {
    const columns = [...columnsOf(then).map((column) => ({ ...column, nullable: true })), ...QUARANTINE_COLUMNS];
    return { columns, partitionColumns: [], files: [] };
  }
  const state = await readableState({ ...place, latest }, version);
  const { partitionColumns } = state.metaData;
  return { columns: columnsOf(state), partitionColumns, files: await place.table.files(state), version };
}
