import { type DataType, type Field, isWhole, mapPlainTypes, WHOLE_SIZES } from "./data-type.js";

/** The bits of a whole number that each can hold. */
const MANTISSAS = { float: 24, double: 53 } as const;

/** Whether every value of one plain type is exactly a value of another. */
export function widens(from: DataType, to: DataType): boolean {
  if (from.kind === "date") return to.kind === "timestampNtz";
  if (from.kind === "float") return to.kind === "double";
  if (from.kind === "json") return to.kind === "string";
  if (isWhole(from)) {
    const { bits, digits } = WHOLE_SIZES[from.kind];
    if (isWhole(to)) return WHOLE_SIZES[to.kind].bits > bits;
    if (to.kind === "float" || to.kind === "double") return MANTISSAS[to.kind] >= bits;
    return to.kind === "decimal" && to.precision - to.scale >= digits;
  }
  if (from.kind !== "decimal" || to.kind !== "decimal") return false;
  return to.scale >= from.scale && to.precision - to.scale >= from.precision - from.scale;
}

/**
 * Columns as SQL sees them in an external table that declares none. The small numbers are read as `int` and `double`, so
 * that arithmetic on them does not overflow.
 */
export function withWideNumbers(columns: readonly Field[]): Field[] {
  const wide = (plain: DataType): DataType => {
    if (plain.kind === "tinyint" || plain.kind === "smallint") return { kind: "int" };
    return plain.kind === "float" ? { kind: "double" } : plain;
  };
  return columns.map((column) => ({ ...column, type: mapPlainTypes(column.type, wide) }));
}

/**
 * The stored field that each declared one takes its values from, if any. `renamedFrom` counts only until the new name is
 * stored, so it can stay in the code, and the old name can be used again.
 */
export function storedSources<Stored extends { readonly name: string }>(
  stored: readonly Stored[],
  declared: readonly Field[],
): (Stored | undefined)[] {
  const byName = new Map(stored.map((field) => [field.name, field]));
  const renamed = declared.map(({ name, renamedFrom }) =>
    renamedFrom === undefined || byName.has(name) ? undefined : byName.get(renamedFrom),
  );
  return declared.map(({ name }, index) => {
    const same = byName.get(name);
    return renamed[index] ?? (renamed.includes(same) ? undefined : same);
  });
}
