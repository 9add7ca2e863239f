import type { DataType } from "../define/data-type.js";
import type { PartitionValues } from "./actions.js";
import { type DeltaField, type DeltaStruct, type DeltaType, fromDeltaType, JSON_TEXT, lackingType } from "./schema.js";
import type { Head } from "./table-state.js";

/** How a table's files and log hold one of its columns. */
export interface StoredColumn {
  /** With column mapping, this is not the name that users see. */
  readonly name: string;
  /** Set if files are to be searched for this Parquet field id, and not for the name. */
  readonly fieldId: number | undefined;
  /** With column mapping, its type under the files' names for the fields of structs. */
  readonly type: DataType | undefined;
  /** It may be read as a double, but a partition value has only the digits of a float. */
  readonly isFloat: boolean;
  /** Its type in the table's schema. Undefined if that may have been widened, so that some files hold a narrower one. */
  readonly typeInEveryFile: DataType | undefined;
  /** It holds a variant whose values the files may keep in further fields, which we do not put together. */
  readonly isShredded: boolean;
}

/** By the column's name in lower case. */
export type StoredColumns = ReadonlyMap<string, StoredColumn>;

const physicalName = ({ name, metadata }: DeltaField): string => metadata?.["delta.columnMapping.physicalName"] ?? name;

function physicalType(type: DeltaType): DeltaType {
  if (typeof type === "string") return type;
  if (type.type === "array") return { ...type, elementType: physicalType(type.elementType) };
  if (type.type === "map")
    return { ...type, keyType: physicalType(type.keyType), valueType: physicalType(type.valueType) };
  const fields = type.fields.map((field) => ({ ...field, name: physicalName(field), type: physicalType(field.type) }));
  return { ...type, fields };
}

const parsed = new WeakMap<Head, StoredColumns>();

export function storedColumnsOf(head: Head): StoredColumns {
  const { protocol, metaData } = head;
  const known = parsed.get(head);
  if (known) return known;
  // The property counts only where the protocol has the feature.
  const mayMap = protocol.minReaderVersion === 2 || protocol.readerFeatures?.includes("columnMapping");
  const mode = (mayMap && metaData.configuration["delta.columnMapping.mode"]?.toLowerCase()) || "none";
  const isMapped = mode !== "none";
  const hasFeature = (name: string): boolean => protocol.readerFeatures?.some((each) => each.startsWith(name)) ?? false;
  // Files stay shredded after the property is unset.
  const mayShred = hasFeature("variantShredding");
  const mayWiden = hasFeature("typeWidening");
  const columns = new Map<string, StoredColumn>();
  for (const field of (JSON.parse(metaData.schemaString) as DeltaStruct).fields) {
    const isJson = field.metadata?.[JSON_TEXT];
    columns.set(field.name.toLowerCase(), {
      name: isMapped ? physicalName(field) : field.name,
      fieldId: mode === "id" ? field.metadata?.["delta.columnMapping.id"] : undefined,
      type: isMapped && !lackingType(field.type) ? fromDeltaType(physicalType(field.type), isJson) : undefined,
      isFloat: field.type === "float",
      typeInEveryFile: mayWiden || lackingType(field.type) ? undefined : fromDeltaType(field.type, isJson),
      isShredded: mayShred && /(^|ype":)"variant"/.test(JSON.stringify(field.type)),
    });
  }
  parsed.set(head, columns);
  return columns;
}

/** A file's value for a partition column. Delta spells null as an empty text, too. */
export function partitionValueOf(values: PartitionValues, column: string, stored?: StoredColumns): string | null {
  const name = stored?.get(column.toLowerCase())?.name ?? column;
  return (Object.hasOwn(values, name) && values[name]) || null;
}
