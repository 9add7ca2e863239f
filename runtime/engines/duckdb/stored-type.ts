import type * as DuckDB from "@duckdb/node-api";
import type { DataType, Field, Slot } from "../../define/data-type.js";
import { duckdb } from "./library.js";

/** By DuckDB's name for each type. The exact cast fails a step on the rare value that its column cannot hold. */
const PLAIN_TYPES: readonly (readonly [RegExp, DataType])[] = [
  [/^TINYINT$/, { kind: "tinyint" }],
  [/^(UTINYINT|SMALLINT)$/, { kind: "smallint" }],
  [/^(USMALLINT|INTEGER|SQLNULL)$/, { kind: "int" }],
  // A sum of integers is a HUGEINT. As a decimal it would change the meaning of `//` in the queries that read it.
  [/^(UINTEGER|BIGINT|HUGEINT)$/, { kind: "bigint" }],
  [/^UBIGINT$/, { kind: "decimal", precision: 20, scale: 0 }],
  [/^FLOAT$/, { kind: "float" }],
  [/^DOUBLE$/, { kind: "double" }],
  [/^BOOLEAN$/, { kind: "boolean" }],
  [/^DATE$/, { kind: "date" }],
  [/^TIMESTAMP_TZ$/, { kind: "timestamp" }],
  [/^TIMESTAMP(_S|_MS|_NS)?$/, { kind: "timestampNtz" }],
  [/^BLOB$/, { kind: "binary" }],
  [/^(VARCHAR|ENUM|UUID|TIME(_TZ|_NS)?|INTERVAL|BIT)$/, { kind: "string" }],
];

function slotFor(type: DuckDB.DuckDBType): Slot | undefined {
  const stored = storedTypeOf(type);
  return stored && { type: stored, nullable: true };
}

function structOf({ entryNames, entryTypes }: DuckDB.DuckDBStructType): DataType | undefined {
  const fields: Field[] = [];
  for (const [index, type] of entryTypes.entries()) {
    const name = entryNames[index];
    const slot = slotFor(type);
    if (!name || !slot) return undefined;
    fields.push({ name, ...slot });
  }
  return { kind: "struct", fields };
}

/** The column type that holds a query's values of this type. Undefined if Delta has none. */
export function storedTypeOf(type: DuckDB.DuckDBType): DataType | undefined {
  if (type.alias === "JSON") return { kind: "json" };
  const id = duckdb().DuckDBTypeId;
  switch (type.typeId) {
    case id.DECIMAL:
      return { kind: "decimal", precision: type.width, scale: type.scale };
    case id.LIST:
    case id.ARRAY: {
      const element = slotFor(type.valueType);
      return element && { kind: "array", element };
    }
    case id.MAP: {
      const key = slotFor(type.keyType);
      const value = slotFor(type.valueType);
      return key && value && { kind: "map", key: { ...key, nullable: false }, value };
    }
    case id.STRUCT:
      return structOf(type);
    default:
      return PLAIN_TYPES.find(([name]) => name.test(id[type.typeId] as string))?.[1];
  }
}
