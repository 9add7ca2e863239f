import { MedallionError, messageOf } from "../errors.js";
import type { Change } from "./actions.js";
import { followingChange } from "./quarantine-table.js";
import type { Table } from "./table.js";
import { applyRules } from "./table-rules.js";
import type { TableState } from "./table-state.js";

/*
 * Every write to a table goes through this file.
 *
 * A table's commit says what becomes of its quarantine, and the quarantine table follows in a commit of its own.
 * Invariant: nobody commits on top of a state before its quarantine has followed, so at most one change is outstanding.
 */

const MOST_LOST_RACES = 200;

/** What a try gives when another writer changed the table first. */
export const LOST_RACE = Symbol("lost race");

/** Works out a change from the state that it will go on top of. Undefined if there is nothing to commit. */
type Propose = (state: TableState | undefined) => Promise<Change | undefined> | Change | undefined;

export interface Committed {
  /** The table after the commit; or as it was found, if there was nothing to commit. */
  readonly state: TableState | undefined;
  readonly committed: boolean;
}

/** Calls `attempt` until it does not lose a race. `subject` names what is being written, for the error. */
export async function retryLostRaces<T>(subject: string, attempt: () => Promise<T | typeof LOST_RACE>): Promise<T> {
  for (let race = 0; race < MOST_LOST_RACES; race++) {
    const result = await attempt();
    if (result !== LOST_RACE) return result;
  }
  const message = `Other writers came first ${MOST_LOST_RACES} times in a row. Run it again when ${subject} is quieter.`;
  throw new MedallionError("COMMIT_CONFLICT", message);
}

/** Carries out the last change that `state` asks of its quarantine, unless that is done. Any process may, at any time. */
export async function catchUpQuarantine(owner: Table, state: TableState | undefined): Promise<void> {
  // A branch that reads main's table leaves main's quarantine to main.
  if (!state?.quarantine || !owner.quarantine || owner.holderOf(state) !== owner) return;
  const { table, ownerKey } = owner.quarantine;
  await commitToTable(table, (present) => followingChange(table, present, state, ownerKey));
}

/** One try at a commit, for a change that holds only on top of `expected`. */
export async function commitOnto(
  table: Table,
  expected: TableState | undefined,
  propose: Propose,
): Promise<Committed | typeof LOST_RACE> {
  await catchUpQuarantine(table, expected);
  const proposed = await propose(expected);
  if (!proposed) return { state: expected, committed: false };
  const change = await applyRules(table, expected, proposed);
  const state = await table.writeNextVersion(expected, change);
  if (!state) {
    await table.storage.removeFiles((change.changeData ?? []).map(({ path }) => decodeURIComponent(path)));
    return LOST_RACE;
  }
  // The rows are published whatever happens next, and readers see the quarantine through the ledger meanwhile.
  await catchUpQuarantine(table, state).catch((error: unknown) => {
    const behind = `The quarantine of ${table.quarantine?.ownerKey} is one commit behind, until the next run`;
    process.emitWarning(`${behind}: ${messageOf(error)}`);
  });
  return { state, committed: true };
}

/** Commits what `propose` makes of the table's latest state. After a lost race it is asked again, about the newer one. */
export function commitToTable(table: Table, propose: Propose): Promise<Committed> {
  return retryLostRaces(table.storage.location, async () => commitOnto(table, await table.refresh(), propose));
}
