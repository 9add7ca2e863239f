import type { AssetDefinition } from "../define/asset.js";
import { typeName } from "../define/data-type.js";
import { isPeriods } from "../define/partitions.js";
import type { Scheme } from "../delta/ledger-format.js";
import { hasForeignTypes } from "../delta/schema.js";
import { columnsOf, type TableState } from "../delta/table-state.js";
import { MedallionError } from "../errors.js";
import { advisedCommand } from "../plan/advised-command.js";
import { partitionColumnsOf } from "./stage.js";
import type { StepRequest } from "./step-types.js";

export function schemeOf({ partitions }: AssetDefinition): Scheme | undefined {
  return partitions && { column: partitions.column, kind: isPeriods(partitions) ? partitions.kind : "keys" };
}

/** What stands between the stored table and the declared one, beyond new nullable columns and loosened ones. */
function obstacles(asset: AssetDefinition, state: TableState): string[] {
  const found: string[] = [];
  const stored = new Map(columnsOf(state).map((column) => [column.name, column]));
  for (const { name, type, nullable } of asset.tableColumns ?? []) {
    const old = stored.get(name);
    stored.delete(name);
    if (!old) {
      if (!nullable) found.push(`the new column "${name}" is required`);
    } else if (typeName(old.type) !== typeName(type)) {
      found.push(`column "${name}" was ${typeName(old.type)} and is now ${typeName(type)}`);
    } else if (old.nullable && !nullable && name !== asset.partitions?.column) {
      found.push(`column "${name}" was nullable and is now required`);
    }
  }
  for (const name of stored.keys()) found.push(`column "${name}" is no longer declared`);
  if (hasForeignTypes(state.metaData.schemaString))
    found.push("it has a column of a type that only another writer has");
  const isOurs = state.codes.size > 0;
  if (
    state.metaData.partitionColumns.join() !== partitionColumnsOf(asset).join() ||
    (isOurs && JSON.stringify(state.scheme) !== JSON.stringify(schemeOf(asset)))
  ) {
    found.push("it is partitioned in another way");
  }
  return found;
}

export function fitsTable(asset: AssetDefinition, state: TableState | undefined): boolean {
  return !state || obstacles(asset, state).length === 0;
}

/** Whether the whole table has to give way for the declared one. Refuses where that would lose rows unasked. */
export function mustReplace(
  asset: AssetDefinition,
  state: TableState | undefined,
  fromScratch: StepRequest["fromScratch"],
  branch: string | undefined,
): boolean {
  const found = state ? obstacles(asset, state) : [];
  if (found.length === 0) return false;
  if (fromScratch === "table" || (!asset.partitions && asset.write.mode === "overwrite")) return true;
  const command = advisedCommand(`materialize ${asset.key} --from-scratch`, branch);
  const advice = `Undo the change, or discard its rows with "${command}"${fromScratch ? " and no --partitions" : ""}.`;
  throw new MedallionError(
    "SCHEMA_CHANGED",
    `the stored table does not fit the declaration: ${found.join("; ")}. ${advice}`,
  );
}
