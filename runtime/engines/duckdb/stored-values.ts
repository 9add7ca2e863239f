import { containsKind, type DataType } from "../../define/data-type.js";
import { identifier, literal, sqlType } from "./sql-text.js";

/**
 * Changes no value, but keeps filters from reaching the Parquet reader, which would skip rows that SQL says match. It
 * trusts bounds that leave NaN out, and bloom filters that tell -0 from 0 and one NaN from another. It also misses
 * bytes that are not printable in a bloom filter.
 */
const unfiltered = (value: string, type: DataType): string =>
  type.kind === "binary" ? `[${value}][1]` : `(${value} - CAST(0 AS ${sqlType(type)}))`;

const MISFILTERED = ["double", "float", "binary"] as const;

/**
 * Changes no value, but keeps filters from reaching a file that may hold a narrower type. DuckDB would round their
 * constants to that type, so that 1.25 equals 1.2501, and a date equals every time of its day.
 */
export function fromNarrower(value: string, type: DataType): string {
  return containsKind(type, "decimal") || containsKind(type, "timestampNtz") ? `[${value}][1]` : value;
}

/** A value as a file gives it, under the field names of `type`. `stored` is the same type under the file's names. */
export function fromStored(value: string, type: DataType, stored: DataType = type, depth = 0): string {
  if (MISFILTERED.some((kind) => type.kind === kind)) return unfiltered(value, type);
  const isRenamed = sqlType(type) !== sqlType(stored);
  if (
    type.kind === "struct" &&
    stored.kind === "struct" &&
    (isRenamed || MISFILTERED.some((kind) => containsKind(type, kind)))
  ) {
    const fields = type.fields.map((field, index) => {
      const { name, type: held } = stored.fields[index] ?? field;
      return `${identifier(field.name)} := ${fromStored(`struct_extract(${value}, ${literal(name)})`, field.type, held, depth)}`;
    });
    return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(", ")}) END`;
  }
  if (!isRenamed) return value;
  const item = `item${depth}`;
  if (type.kind === "array" && stored.kind === "array")
    return `list_transform(${value}, lambda ${item}: ${fromStored(item, type.element.type, stored.element.type, depth + 1)})`;
  if (type.kind !== "map" || stored.kind !== "map") return value;
  const [key, entry] = (["key", "value"] as const).map((part) =>
    fromStored(`struct_extract(${item}, '${part}')`, type[part].type, stored[part].type, depth + 1),
  );
  return `map_from_entries(list_transform(map_entries(${value}), lambda ${item}: {'key': ${key}, 'value': ${entry}}))`;
}

/** A partition value of this type, from its text in the log. */
export function fromPartitionText(text: string, type: DataType, isFloat = false): string {
  if (type.kind !== "binary") return `CAST(${isFloat ? `CAST(${text} AS FLOAT)` : text} AS ${sqlType(type)})`;
  // Spark writes the bytes as UTF-8. delta-rs spells each of them out, as in `\u00FF`.
  const bytes = `CAST(${text} AS VARCHAR)`;
  const isSpeltOut = `regexp_full_match(${bytes}, '(\\\\u00[0-9A-Fa-f]{2})+')`;
  return `CASE WHEN ${isSpeltOut} THEN unhex(replace(${bytes}, '\\u00', '')) ELSE encode(${bytes}) END`;
}
