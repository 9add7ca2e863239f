import { type DataType, type Field, innerSlots, type ScalarKind } from "../define/data-type.js";
import { MedallionError } from "../errors.js";

/** Marks a required field that Delta is told is nullable. */
export const REQUIRED = "medallion.required";

/** Marks a field whose text is JSON: its own, or that of its elements or its map's values. */
export const JSON_TEXT = "medallion.json";

export type DeltaType =
  | string
  | { type: "array"; elementType: DeltaType; containsNull: boolean }
  | { type: "map"; keyType: DeltaType; valueType: DeltaType; valueContainsNull: boolean }
  | DeltaStruct;

export interface DeltaField {
  name: string;
  type: DeltaType;
  nullable: boolean;
  metadata?: {
    comment?: string;
    [REQUIRED]?: boolean;
    [JSON_TEXT]?: boolean;
    "delta.columnMapping.physicalName"?: string;
    "delta.columnMapping.id"?: number;
  };
}

export interface DeltaStruct {
  type: "struct";
  fields: DeltaField[];
}

const DECIMAL = /^decimal\((\d+), ?(\d+)\)$/;

const DELTA_NAMES: Readonly<Record<ScalarKind, string>> = {
  json: "string",
  string: "string",
  boolean: "boolean",
  tinyint: "byte",
  smallint: "short",
  float: "float",
  int: "integer",
  bigint: "long",
  double: "double",
  date: "date",
  timestamp: "timestamp",
  timestampNtz: "timestamp_ntz",
  binary: "binary",
};

const bytes = (name: string): Field => ({ name, type: { kind: "binary" }, nullable: true });

/** Other writers have types that we do not. Each is read as the nearest one that holds all its values. */
const READ_AS = new Map<string, DataType>([
  ...Object.entries(DELTA_NAMES).map(([kind, name]) => [name, { kind: kind as ScalarKind }] as const),
  ["string", { kind: "string" }],
  ["void", { kind: "string" }],
  ["variant", { kind: "struct", fields: [bytes("metadata"), bytes("value")] }],
]);

function holdsJson(type: DataType): boolean {
  const inner = type.kind === "struct" ? undefined : innerSlots(type).at(-1);
  return inner ? holdsJson(inner.type) : type.kind === "json";
}

/** Under a null struct pyarrow takes every field for null, and refuses the table if one of them is required. */
function toDeltaStruct(fields: readonly Field[], mayBeNull = false): DeltaStruct {
  return {
    type: "struct",
    fields: fields.map(({ name, type, nullable, description }) => ({
      name,
      type: toDeltaType(type, nullable || mayBeNull),
      nullable: nullable || mayBeNull,
      metadata: {
        ...(description !== undefined && { comment: description }),
        ...(mayBeNull && !nullable && { [REQUIRED]: true }),
        ...(holdsJson(type) && { [JSON_TEXT]: true }),
      },
    })),
  };
}

function toDeltaType(type: DataType, nullable = false): DeltaType {
  switch (type.kind) {
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "array":
      return {
        type: "array",
        elementType: toDeltaType(type.element.type, type.element.nullable),
        containsNull: type.element.nullable,
      };
    case "map":
      return {
        type: "map",
        keyType: toDeltaType(type.key.type),
        valueType: toDeltaType(type.value.type, type.value.nullable),
        valueContainsNull: type.value.nullable,
      };
    case "struct":
      return toDeltaStruct(type.fields, nullable);
    default:
      return DELTA_NAMES[type.kind];
  }
}

function fromDeltaStruct({ fields }: DeltaStruct): Field[] {
  return fields.map(({ name, type, nullable, metadata }) => ({
    name,
    type: fromDeltaType(type, metadata?.[JSON_TEXT]),
    nullable: nullable && !metadata?.[REQUIRED],
    description: metadata?.comment,
  }));
}

export function fromDeltaType(type: DeltaType, isJson = false): DataType {
  if (type === "string" && isJson) return { kind: "json" };
  if (typeof type === "string") {
    const decimal = DECIMAL.exec(type);
    if (decimal) return { kind: "decimal", precision: Number(decimal[1]), scale: Number(decimal[2]) };
    const known = READ_AS.get(type);
    if (known) return known;
    throw new MedallionError(
      "TABLE_UNSUPPORTED",
      `The table has a column of the type ${type}, which Medallion cannot read.`,
    );
  }
  if (type.type === "struct") return { kind: "struct", fields: fromDeltaStruct(type) };
  if (type.type === "array")
    return { kind: "array", element: { type: fromDeltaType(type.elementType, isJson), nullable: type.containsNull } };
  const key = { type: fromDeltaType(type.keyType), nullable: false };
  return { kind: "map", key, value: { type: fromDeltaType(type.valueType, isJson), nullable: type.valueContainsNull } };
}

export function toSchemaString(fields: readonly Field[]): string {
  return JSON.stringify(toDeltaStruct(fields));
}

export function fromSchemaString(schemaString: string): Field[] {
  return fromDeltaStruct(JSON.parse(schemaString) as DeltaStruct);
}

/** The name of a type within this one that we have nothing like, if there is one. */
export function lackingType(type: DeltaType): string | undefined {
  if (typeof type === "string") return READ_AS.has(type) || DECIMAL.test(type) ? undefined : type;
  if (type.type === "array") return lackingType(type.elementType);
  if (type.type === "map") return lackingType(type.keyType) ?? lackingType(type.valueType);
  if (type.type === "struct") return type.fields.map((field) => lackingType(field.type)).find(Boolean);
  return (type as { type: string }).type;
}

export function unreadableColumns(schemaString: string): { name: string; type: string }[] {
  return (JSON.parse(schemaString) as DeltaStruct).fields.flatMap(({ name, type }) => {
    const lacking = lackingType(type);
    return lacking ? { name, type: lacking } : [];
  });
}

/** As `fromSchemaString`, less the columns that it would refuse. */
export function readableColumns(schemaString: string): Field[] {
  const { fields } = JSON.parse(schemaString) as DeltaStruct;
  return fromDeltaStruct({ type: "struct", fields: fields.filter(({ type }) => !lackingType(type)) });
}

/** Whether the schema has a type that is read as another, and so cannot be written back as it is. */
export function hasForeignTypes(schemaString: string): boolean {
  return /"(type|elementType|keyType|valueType)": ?"(void|variant)"/.test(schemaString);
}
