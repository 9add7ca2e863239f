export type ScalarKind =
  "string" | "boolean" | "int" | "bigint" | "double" | "date" | "timestamp" | "timestampNtz" | "binary";

export type DataType =
  | { readonly kind: ScalarKind }
  | { readonly kind: "decimal"; readonly precision: number; readonly scale: number }
  | { readonly kind: "array"; readonly element: Slot }
  | { readonly kind: "struct"; readonly fields: readonly Field[] }
  | { readonly kind: "map"; readonly key: Slot; readonly value: Slot };

/** A place for one value: a column, an array's element, a map's key or value. */
export interface Slot {
  readonly type: DataType;
  readonly nullable: boolean;
}

/** A column, or a field of a struct. */
export interface Field extends Slot {
  readonly name: string;
  readonly description?: string | undefined;
  readonly volatile?: boolean | undefined;
  /** The name that it may still be stored under. */
  readonly renamedFrom?: string | undefined;
}

/** A type as messages and the ledger spell it. Ledgers compare this text, so it must never change. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "array":
      return `array<${slotName(type.element)}>`;
    case "map":
      return `map<${slotName(type.key)},${slotName(type.value)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${field.name}:${slotName(field)}`).join(",")}>`;
    default:
      return type.kind;
  }
}

export function slotName(slot: Slot): string {
  return typeName(slot.type) + (slot.nullable ? "?" : "");
}

export function innerSlots(type: DataType): readonly Slot[] {
  if (type.kind === "array") return [type.element];
  if (type.kind === "map") return [type.key, type.value];
  return type.kind === "struct" ? type.fields : [];
}

export function containsKind(type: DataType, kind: DataType["kind"]): boolean {
  return type.kind === kind || innerSlots(type).some((slot) => containsKind(slot.type, kind));
}

export function isNested(type: DataType): boolean {
  return innerSlots(type).length > 0;
}
