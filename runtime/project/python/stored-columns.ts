import type { AssetDefinition, Body } from "../../define/asset.js";
import type { Field } from "../../define/data-type.js";
import { takesColumnsFromRows } from "../../define/python-file.js";
import { defineTableColumns } from "../../define/table-columns.js";
import { readableColumnsOf, type TableState } from "../../delta/table-state.js";

const copies = new WeakMap<Body, Map<string, AssetDefinition>>();

/** The same columns give the same object, so that the steps of a backfill can share a commit. */
export function withColumns(asset: AssetDefinition, given: readonly Field[]): AssetDefinition {
  const known = copies.get(asset.body) ?? new Map<string, AssetDefinition>();
  copies.set(asset.body, known);
  const supplied = given.map(({ name, type }) => ({ name, type, nullable: true }));
  const id = JSON.stringify(supplied);
  const shape = (): Pick<AssetDefinition, "columns" | "tableColumns"> =>
    supplied.length > 0
      ? defineTableColumns(supplied, asset.partitions, asset.write)
      : { columns: [], tableColumns: undefined };
  const copy = known.get(id) ?? Object.freeze({ ...asset, ...shape() });
  known.set(id, copy);
  return copy;
}

function holdsHistory({ partitions, codes }: TableState): boolean {
  return [...partitions.values()].some(
    ({ entry }) => entry && codes.get(entry.code)?.declared?.write.mode === "history",
  );
}

/** A Python asset that declares no columns, with those that its table has in this state. Any other stays as it is. */
export function withStoredColumns(asset: AssetDefinition, state: TableState | undefined): AssetDefinition {
  if (!takesColumnsFromRows(asset)) return asset;
  const isHistory = asset.write.mode === "history" || (state !== undefined && holdsHistory(state));
  const added = [asset.partitions?.column, state?.scheme?.column, ...(isHistory ? ["valid_from", "valid_to"] : [])];
  const stored = state ? readableColumnsOf(state) : [];
  return withColumns(
    asset,
    stored.filter(({ name }) => !added.includes(name)),
  );
}
