import type { Field } from "../../define/data-type.js";
import { typeName } from "../../define/data-type.js";
import { digest } from "../../define/digest.js";
import type { DataFile } from "../../delta/actions.js";
import type { ExternalTable } from "../../delta/external-table.js";
import { fileIdentity } from "../../delta/file-identity.js";
import { storedColumnsOf } from "../../delta/stored-columns.js";
import type { Table } from "../../delta/table.js";
import type { TableState } from "../../delta/table-state.js";
import type { SeenFiles } from "../../ledger/ledger.js";
import type { Slice } from "../../plan/causes.js";
import { filesIn, hasLostDivision, keyFilter, undeclaredColumnsOf } from "../../project/table-scan.js";
import type { Survey } from "../survey.js";

/** One input as a step reads it. */
export interface PinnedInput extends Slice {
  readonly table: Table | ExternalTable;
  readonly state: TableState | undefined;
  readonly columns: readonly Field[];
  readonly files: readonly DataFile[];
}

/** Undefined if another writer has undone the partitioning of an input, so that no files make up its slice. */
export async function pinnedInputs({ project, facts, judge, request }: Survey): Promise<PinnedInput[] | undefined> {
  const pin = async (slice: Slice): Promise<PinnedInput | undefined> => {
    const { asset } = slice.input;
    const table = project.tableOf(asset);
    const state = facts.assets.get(asset.key)?.ledger;
    const columns = asset.tableColumns ?? (state ? undeclaredColumnsOf(table, state) : []);
    const only = keyFilter(asset, slice.keys);
    if (state && only && hasLostDivision(state, only)) return undefined;
    const files = state ? await filesIn(table, state, only) : [];
    return { ...slice, table, state, columns, files };
  };
  const pinned = await Promise.all(judge.slices(request.partition).map(pin));
  return pinned.every((input) => input !== undefined) ? pinned : undefined;
}

/** Stands for the rows of these files, as they are read under the input's first `width` columns. */
export function digestOf({ table, state, columns }: PinnedInput, width: number, files: readonly DataFile[]): string {
  const stored = files.length > 0 && state ? storedColumnsOf(state) : undefined;
  const reading = columns
    .slice(0, width)
    .map(({ name, type }) => [name, typeName(type), stored?.get(name.toLowerCase())]);
  const layout = stored && state?.metaData.partitionColumns;
  const identities = files.map((file) => fileIdentity(table.storage, file)).sort();
  return digest(JSON.stringify([reading, layout, identities]));
}

/** What the ledger keeps, so that a later step can be sure of the files from which it measures a change. */
export function seenOf(inputs: readonly PinnedInput[]): Record<string, SeenFiles> {
  const seen = inputs.map((pinned) => {
    const keys = pinned.input.asset.partitions && pinned.keys.toSorted();
    const width = pinned.columns.length;
    const span = keys && [...keys.slice(0, 1), ...keys.slice(-1)];
    return [pinned.input.alias, { width, span, digest: digestOf(pinned, width, pinned.files) }] as const;
  });
  return Object.fromEntries(seen);
}
