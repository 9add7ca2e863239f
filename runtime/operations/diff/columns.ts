import type { AssetDefinition } from "../../define/asset.js";
import {
  containsKind,
  type DataType,
  type Field,
  isFloating,
  isWhole,
  slotName,
  WHOLE_SIZES,
} from "../../define/data-type.js";
import { suggest } from "../../define/suggest.js";
import { uniqueKeyOf } from "../../define/write.js";
import { identifier, sqlType } from "../../engines/duckdb/sql-text.js";
import { MedallionError } from "../../errors.js";

export interface ColumnChange {
  /** The column's name. */
  readonly name: string;
  /** Its type on each side, with `?` if it is nullable. Null on the side that lacks it. */
  readonly from: string | null;
  /** Its type on the second side, written as `from` is. */
  readonly to: string | null;
}

/** A column that both sides have, and how each is read so that equal values are equal. */
export interface ComparedColumn {
  readonly name: string;
  readonly before: string;
  readonly after: string;
}

const named = (columns: readonly Field[], name: string): Field | undefined =>
  columns.find((column) => column.name === name);

export function columnChanges(before: readonly Field[], after: readonly Field[]): ColumnChange[] {
  const typeIn = (columns: readonly Field[], name: string): string | null => {
    const column = named(columns, name);
    return column ? slotName(column) : null;
  };
  return [...new Set([...after, ...before].map(({ name }) => name))]
    .map((name) => ({ name, from: typeIn(before, name), to: typeIn(after, name) }))
    .filter(({ from, to }) => from !== to);
}

/** A map's entries have no order, but DuckDB compares them in the one that they were stored in. */
function inOrder(value: string, type: DataType, depth = 0): string {
  if (!containsKind(type, "map")) return value;
  const item = `__item${depth}`;
  if (type.kind === "array")
    return `list_transform(${value}, lambda ${item}: ${inOrder(item, type.element.type, depth + 1)})`;
  if (type.kind === "map") {
    const entry = `{'key': ${item}['key'], 'value': ${inOrder(`${item}['value']`, type.value.type, depth + 1)}}`;
    return `map_from_entries(list_sort(list_transform(map_entries(${value}), lambda ${item}: ${entry})))`;
  }
  const fields = (type.kind === "struct" ? type.fields : []).map(
    (field) => `${identifier(field.name)} := ${inOrder(`(${value}).${identifier(field.name)}`, field.type, depth)}`,
  );
  return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(", ")}) END`;
}

function digitsOf(type: DataType): { whole: number; scale: number } | undefined {
  if (type.kind === "decimal") return { whole: type.precision - type.scale, scale: type.scale };
  return isWhole(type) ? { whole: WHOLE_SIZES[type.kind].digits, scale: 0 } : undefined;
}

/** A type that holds the values of both, so that a wider type alone changes no row. Failing that, text. */
function commonType(a: DataType, b: DataType): string {
  if (sqlType(a) === sqlType(b)) return sqlType(a);
  const [x, y] = [digitsOf(a), digitsOf(b)];
  if (x && y) {
    const scale = Math.max(x.scale, y.scale);
    return Math.max(x.whole, y.whole) + scale <= 38 ? `DECIMAL(38,${scale})` : "VARCHAR";
  }
  if ((x || isFloating(a)) && (y || isFloating(b))) return "DOUBLE";
  if ([a, b].every(({ kind }) => kind === "date" || kind.startsWith("timestamp"))) return "TIMESTAMPTZ";
  if (a.kind === "array" && b.kind === "array") return `${commonType(a.element.type, b.element.type)}[]`;
  if (a.kind === "map" && b.kind === "map")
    return `MAP(${commonType(a.key.type, b.key.type)}, ${commonType(a.value.type, b.value.type)})`;
  if (a.kind !== "struct" || b.kind !== "struct") return "VARCHAR";
  const shared = b.fields.flatMap(({ name, type }) => {
    const old = named(a.fields, name);
    return old ? `${identifier(name)} ${commonType(old.type, type)}` : [];
  });
  return shared.length > 0 ? `STRUCT(${shared.join(", ")})` : "VARCHAR";
}

export function comparedColumns(
  before: readonly Field[],
  after: readonly Field[],
  ignored: readonly string[],
): ComparedColumn[] {
  return after.flatMap(({ name, type }) => {
    const old = named(before, name);
    if (!old || ignored.includes(name)) return [];
    const read = (own: DataType): string => `CAST(${inOrder(identifier(name), own)} AS ${commonType(old.type, type)})`;
    return { name, before: read(old.type), after: read(type) };
  });
}

/** The first key that the asset declares and that both sides have. Each holds within a partition, so that is part of it. */
export function declaredKey(
  { write, checks, partitions }: AssetDefinition,
  shared: readonly string[],
): string[] | undefined {
  const keys = uniqueKeyOf(write);
  const merged = keys ? [[...keys, ...(write.mode === "history" ? ["valid_from"] : [])]] : [];
  const unique = checks.flatMap((check) => (check.kind === "unique" ? [check.columns] : []));
  return [...merged, ...unique]
    .map((key) => [...new Set([...key, ...(partitions ? [partitions.column] : [])])])
    .find((key) => key.every((name) => shared.includes(name)));
}

export function givenKey(asset: string, shared: readonly string[], given: readonly string[]): string[] {
  const key = given.map((name) => {
    const found = shared.find((each) => each.toLowerCase() === name.toLowerCase());
    if (found !== undefined) return found;
    const message = `the key names "${name}", which is not a column of both sides. ${suggest(name, shared)}`;
    throw new MedallionError("USAGE", message, { asset });
  });
  return [...new Set(key)];
}
