import { isLosslessNumber, parse, stringify } from "lossless-json";
import { type DataType, type Field, mapPlainTypes, type Slot } from "../../define/data-type.js";
import { isRecord } from "../../define/validation.js";
import { literal, sqlType } from "../../engines/duckdb/sql-text.js";
import { squashed } from "./headers.js";

export type JsonObject = Record<string, unknown>;

export const isJsonObject = (value: unknown): value is JsonObject => isRecord(value) && !isLosslessNumber(value);

/** The keys that may fill a struct's field: its own name, or else other spellings that are no other field's name. */
export function keysFor(name: string, object: JsonObject, fields: readonly Field[]): string[] {
  if (Object.hasOwn(object, name)) return [name];
  return Object.keys(object).filter(
    (key) => squashed(key) === squashed(name) && !fields.some((field) => field.name === key),
  );
}

/** For a `t.json()`. Where a value is required, null is JSON's own. */
export const jsonText = (value: unknown, { nullable }: Slot): string | null =>
  value === null && nullable ? null : (stringify(value) ?? null);

/** Throws if the value has another shape. Plain values become text, which is then cast exactly like any other. */
function shape(value: unknown, slot: Slot): unknown {
  const { type } = slot;
  if (type.kind === "json") return jsonText(value, slot);
  if (value === null || value === undefined) return null;
  if (type.kind === "array" && Array.isArray(value)) return value.map((item) => shape(item, type.element));
  if (type.kind === "map" && isJsonObject(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, shape(item, type.value)]));
  }
  if (type.kind === "struct" && isJsonObject(value)) {
    const fields = type.fields.map((field) => {
      const { name } = field;
      const [key, rival] = keysFor(name, value, type.fields);
      if (rival !== undefined) throw new TypeError("several keys for one field");
      return [name, key === undefined ? null : shape(value[key], field)];
    });
    return Object.fromEntries(fields);
  }
  if (type.kind === "array" || type.kind === "map" || type.kind === "struct") throw new TypeError("another shape");
  return typeof value === "string" ? value : stringify(value);
}

export function shapedJson(text: string, slot: Slot): string | null {
  try {
    return JSON.stringify(shape(parse(text), slot));
  } catch {
    return null;
  }
}

export const nestedValue = (shaped: string, type: DataType): string =>
  `from_json(${shaped}, ${literal(JSON.stringify(sqlType(mapPlainTypes(type, () => ({ kind: "string" })))))})`;
