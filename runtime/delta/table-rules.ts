/* Holds a change to the rules that other writers have set on the table. */

import { MedallionError } from "../errors.js";
import type { Change, DataFile, MetaData } from "./actions.js";
import { constraintsOf } from "./constraints/constraints.js";
import { withReaderFeature } from "./protocol.js";
import { appendOnlyMessage } from "./refusals.js";
import type { Table } from "./table.js";
import type { TableState } from "./table-state.js";
import { isOn, propertyOf } from "./writer-features.js";

/** The part of that work which reads rows, and so needs an engine. */
export interface RowWork {
  /** Fails if a row in these files breaks one of the constraints in `metaData`. */
  expectConstraints(table: Table, metaData: MetaData, files: readonly DataFile[]): Promise<void>;
  /** Writes the change data of a commit. There is none where the files that it adds and removes say it all. */
  writeChangeData(table: Table, state: TableState, change: Change): Promise<DataFile[]>;
}

function rowWorkOf({ rowWork, storage }: Table): RowWork {
  if (rowWork) return rowWork;
  throw new MedallionError("TABLE_UNSUPPORTED", `${storage.location} has rules that this command cannot honour.`);
}

/** Whether `expectAllowed` could refuse a change for the files that it adds or removes. */
export function restrictsRows({ metaData }: TableState): boolean {
  return isOn(metaData, "delta.appendOnly") || constraintsOf(metaData).length > 0;
}

/** Fails if the table's rules forbid the change. It writes nothing. */
export async function expectAllowed(
  table: Table,
  state: TableState,
  change: Pick<Change, "add" | "remove" | "dataChange" | "metaData">,
): Promise<void> {
  const { add, remove, dataChange = true, metaData = state.metaData } = change;
  if (!dataChange || (add.length + remove.length === 0 && !change.metaData)) return;
  table.expectWritable(state, { metaData });
  if (remove.length > 0 && isOn(metaData, "delta.appendOnly"))
    throw new MedallionError("TABLE_UNSUPPORTED", appendOnlyMessage(table.place));
  if (add.length > 0 && constraintsOf(metaData).length > 0)
    await rowWorkOf(table).expectConstraints(table, metaData, add);
}

/** The earliest in-commit timestamp that the next commit may have. Undefined if the table does not use them. */
async function timestampFloor(table: Table, { protocol, metaData, version }: TableState): Promise<number | undefined> {
  if (!protocol.writerFeatures?.includes("inCommitTimestamp") || !isOn(metaData, "delta.enableInCommitTimestamps"))
    return undefined;
  const [last] = await table.log.read(version, 1);
  const enabledAt = Number(propertyOf(metaData, "delta.inCommitTimestampEnablementTimestamp") ?? 0);
  return (last?.parse().info.inCommitTimestamp ?? enabledAt) + 1;
}

/** A clone, a promotion or a restore may bring a file with a deletion vector to a table that has had none. */
function protocolWithVectors({ add, protocol }: Change, state: TableState | undefined): Change["protocol"] {
  const present = protocol ?? state?.protocol;
  const isLacking = add.some((file) => file.deletionVector) && !present?.readerFeatures?.includes("deletionVectors");
  return isLacking ? withReaderFeature(present, "deletionVectors") : protocol;
}

/** The change, with all that the table's rules ask of its commit. Fails if they forbid it. */
export async function applyRules(table: Table, state: TableState | undefined, change: Change): Promise<Change> {
  // A branch is about to clone main's table, and the change is then proposed again.
  if (table.holderOf(state) !== table) return change;
  const protocol = protocolWithVectors(change, state);
  if (!state) return { ...change, protocol };
  await expectAllowed(table, state, change);
  const notBefore = await timestampFloor(table, state);
  const removesRows = change.dataChange !== false && change.remove.length > 0;
  const hasFeed = removesRows && isOn(state.metaData, "delta.enableChangeDataFeed");
  const changeData = hasFeed ? await rowWorkOf(table).writeChangeData(table, state, change) : [];
  return { ...change, protocol, notBefore, changeData };
}
