import type { AssetDefinition } from "../define/asset.js";
import { type DataType, type Field, isNumeric, typeName } from "../define/data-type.js";
import { widens } from "../define/widening.js";
import { readableColumns, unreadableColumns } from "../delta/schema.js";
import { readableColumnsOf, type TableState } from "../delta/table-state.js";
import { MedallionError } from "../errors.js";

const named = <Column extends { readonly name: string }>(
  columns: readonly Column[],
  name: string,
): Column | undefined => columns.find((column) => column.name.toLowerCase() === name.toLowerCase());

export const unreadableMessage = ({ name, type }: { readonly name: string; readonly type: string }): string =>
  `column "${name}" is of the type ${type}, which Medallion cannot read. Leave it out of the query and of the declared columns.`;

/** Another writer may drop the mark that a string is JSON. */
const isText = ({ kind }: DataType): boolean => kind === "string" || kind === "json";

/** Whether every value of one type can be read as the other, unchanged. */
function fits(from: DataType, to: DataType): boolean {
  if (from.kind === "array" && to.kind === "array") return fits(from.element.type, to.element.type);
  if (from.kind === "map" && to.kind === "map")
    return fits(from.key.type, to.key.type) && fits(from.value.type, to.value.type);
  if (from.kind === "struct" && to.kind === "struct") return to.fields.every((field) => isHeld(from.fields, field));
  if (from.kind === "decimal" && to.kind === "decimal")
    return from.scale <= to.scale && from.precision - from.scale <= to.precision - to.scale;
  return (
    from.kind === to.kind || (isNumeric(from) && to.kind !== "decimal" && widens(from, to)) || [from, to].every(isText)
  );
}

function isHeld(stored: readonly Field[], { name, type }: Field): boolean {
  const held = named(stored, name);
  return held !== undefined && fits(held.type, type);
}

/** Refuses to read an asset's table under its declared columns if another writer has taken one away, or changed its type. */
export function expectDeclaredColumns({ key, tableColumns = [] }: AssetDefinition, state: TableState): void {
  for (const column of unreadableColumns(state.metaData.schemaString)) {
    if (named(tableColumns, column.name))
      throw new MedallionError("TABLE_UNSUPPORTED", `In ${key}, ${unreadableMessage(column)}`);
  }
  if (state.ownSchema === undefined) return;
  const [own, stored] = [readableColumns(state.ownSchema), readableColumnsOf(state)];
  for (const column of tableColumns) {
    const [before, now] = [named(own, column.name), named(stored, column.name)];
    const isUntouched = before && now ? typeName(before.type) === typeName(now.type) : before === now;
    if (isUntouched || isHeld(stored, column)) continue;
    const change = now
      ? `made its column "${column.name}" ${typeName(now.type)}, where ${typeName(column.type)} is declared`
      : `renamed or dropped its column "${column.name}"`;
    throw new MedallionError(
      "SCHEMA_CHANGED",
      `${key} cannot be read, since another writer has ${change}. Declare the columns that the table has now: ${stored.map(({ name }) => name).join(", ")}.`,
    );
  }
}
