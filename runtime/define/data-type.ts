export type ScalarKind =
  WholeKind | "float" | "double" | "string" | "json" | "boolean" | "date" | "timestamp" | "timestampNtz" | "binary";

export type WholeKind = "tinyint" | "smallint" | "int" | "bigint";

/** The bits of each whole number, and the most digits that it has. */
export const WHOLE_SIZES: Readonly<Record<WholeKind, { readonly bits: number; readonly digits: number }>> = {
  tinyint: { bits: 8, digits: 3 },
  smallint: { bits: 16, digits: 5 },
  int: { bits: 32, digits: 10 },
  bigint: { bits: 64, digits: 19 },
};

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

export const isWhole = (type: DataType): type is { readonly kind: WholeKind } => Object.hasOwn(WHOLE_SIZES, type.kind);

export const isFloating = ({ kind }: DataType): boolean => kind === "float" || kind === "double";

export const isNumeric = (type: DataType): boolean => isWhole(type) || isFloating(type) || type.kind === "decimal";

/** The type with each plain type in it, at any depth, replaced. */
export function mapPlainTypes(type: DataType, replace: (plain: DataType) => DataType): DataType {
  const inner = <S extends Slot>(slot: S): S => ({ ...slot, type: mapPlainTypes(slot.type, replace) });
  if (type.kind === "array") return { ...type, element: inner(type.element) };
  if (type.kind === "map") return { ...type, key: inner(type.key), value: inner(type.value) };
  return type.kind === "struct" ? { ...type, fields: type.fields.map(inner) } : replace(type);
}

/** The type as files hold it: JSON is text there. */
export const jsonAsText = (type: DataType): DataType =>
  mapPlainTypes(type, (plain) => (plain.kind === "json" ? { kind: "string" } : plain));
