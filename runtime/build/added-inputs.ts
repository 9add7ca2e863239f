import type { AssetDefinition } from "../define/asset.js";
import type { DataFile } from "../delta/actions.js";
import { hasPlainAdditions } from "../delta/protocol.js";
import { MedallionError } from "../errors.js";
import type { Slice } from "../plan/causes.js";
import type { InputRead, LedgerEntry } from "../plan/ledger.js";
import { toReason } from "../plan/reasons.js";
import { findUnread, lastRead, readAfter, rebuildCause } from "../project/added-rows.js";
import type { LakeFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";

/** A slice as a step takes it: whole, or just these files of it. */
export interface Reading extends Slice {
  readonly files?: readonly DataFile[] | undefined;
}

/** Inputs are read side by side with the step's own ledger, which may therefore have been further. */
async function isOutdated(project: Project, { input, read }: Slice, then: InputRead): Promise<boolean> {
  if (then.table === read.table && then.version <= read.version) return false;
  const latest = await project.tableOf(input.asset).refresh();
  return latest?.table === then.table && latest.version >= then.version;
}

/**
 * Narrows each `added()` input to the rows since `entry`. The versions read are committed with the step's own rows,
 * so each is taken exactly once. Undefined if the step has to look at the lake afresh.
 */
export async function narrowToAdded(
  project: Project,
  facts: LakeFacts,
  { asset, partition }: { readonly asset: AssetDefinition; readonly partition: string },
  slices: readonly Slice[],
  entry: LedgerEntry | undefined,
): Promise<Reading[] | undefined> {
  const readings: Reading[] = [];
  for (const slice of slices) {
    const state = facts.assets.get(slice.input.asset.key)?.ledger;
    if (!slice.input.added) {
      readings.push(slice);
      continue;
    }
    if (state && !hasPlainAdditions(state.protocol, state.metaData)) {
      const message = `added() cannot read ${slice.input.asset.key}, whose files only Delta's kernel can interpret, as with column mapping. Depend on the whole table.`;
      throw new MedallionError("TABLE_UNSUPPORTED", message);
    }
    const then = lastRead(slice, entry);
    if (then && (await isOutdated(project, slice, then))) return undefined;
    const unread = then && (await findUnread(project, facts, slice, then));
    const cause = unread && rebuildCause(asset, partition, slice, unread);
    if (cause) throw new MedallionError("INPUT_REWRITTEN", toReason(cause).message);
    const files = unread?.kind === "files" ? unread.files : undefined;
    readings.push({ ...slice, read: readAfter(facts, asset, partition, slice, then), files });
  }
  return readings;
}
