import type { AssetDefinition } from "../define/asset.js";
import type { AddedFile } from "../delta/added-files.js";
import { hasPlainAdditions } from "../delta/protocol.js";
import type { TableState } from "../delta/table-state.js";
import { MedallionError } from "../errors.js";
import type { InputRead, LedgerEntry } from "../ledger/ledger.js";
import type { Slice } from "../plan/causes.js";
import { toReason } from "../plan/reasons.js";
import { rebuildCause } from "../project/added-readers.js";
import type { Project } from "../project/project.js";
import { findUnread, lastRead, readAfter, stateOf } from "../project/unread-rows.js";
import { StartAgain } from "./start-again.js";
import type { Survey } from "./survey.js";

/** A slice as a step takes it: whole, or just these files of it. */
export interface Reading extends Slice {
  readonly files?: readonly AddedFile[] | undefined;
}

/** Inputs are read side by side with the step's own ledger, which may therefore have been further. */
async function isOutdated(
  project: Project,
  input: AssetDefinition,
  seen: TableState | undefined,
  then: InputRead,
): Promise<boolean> {
  const reaches = (state: TableState | undefined): boolean =>
    state?.table === then.table && state.version >= then.version;
  return !reaches(seen) && reaches(await project.tableOf(input).refresh());
}

/**
 * Narrows each `added()` input to the rows since `entry`. The versions read are committed with the step's own rows,
 * so each is taken exactly once.
 */
export async function narrowToAdded(
  { project, facts, asset, request: { partition } }: Survey,
  slices: readonly Slice[],
  entry: LedgerEntry | undefined,
): Promise<Reading[]> {
  const readings: Reading[] = [];
  for (const slice of slices) {
    const state = stateOf(facts, slice);
    if (!slice.input.added) {
      readings.push(slice);
      continue;
    }
    if (state && !hasPlainAdditions(state.protocol, state.metaData)) {
      const message = `added() cannot read ${slice.input.asset.key}, whose files only Delta's kernel can interpret, as with column mapping. Depend on the whole table.`;
      throw new MedallionError("TABLE_UNSUPPORTED", message);
    }
    const then = lastRead(facts, slice, entry);
    if (then && (await isOutdated(project, slice.input.asset, state, then)))
      throw new StartAgain("an input has moved on since it was surveyed");
    const unread = then && (await findUnread(project, facts, slice, then));
    const cause = unread && rebuildCause(project, asset, partition, slice, unread);
    if (cause) throw new MedallionError("INPUT_REWRITTEN", toReason(cause).message);
    const files = unread?.kind === "files" ? unread.files : undefined;
    readings.push({ ...slice, read: readAfter(facts, asset, partition, slice, then), files });
  }
  return readings;
}
