import type { DataType, Field } from "./data-type.js";

const DIGITS = { int: 10, bigint: 19 } as const;

/** Whether every value of one plain type is exactly a value of another. */
export function widens(from: DataType, to: DataType): boolean {
  if (from.kind === "int" && (to.kind === "bigint" || to.kind === "double")) return true;
  if (from.kind === "date") return to.kind === "timestampNtz";
  if (to.kind !== "decimal") return false;
  const wholeDigits = to.precision - to.scale;
  if (from.kind === "int" || from.kind === "bigint") return wholeDigits >= DIGITS[from.kind];
  return from.kind === "decimal" && to.scale >= from.scale && wholeDigits >= from.precision - from.scale;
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
