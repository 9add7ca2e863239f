import { isLosslessNumber, parse, stringify } from "lossless-json";
import type { DataType, Field, Slot } from "../../define/data-type.js";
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

/** Throws if the value has another shape. Plain values become text, which is then cast exactly like any other. */
function shape(value: unknown, type: DataType): unknown {
  if (value === null || value === undefined) return null;
  if (type.kind === "array" && Array.isArray(value)) return value.map((item) => shape(item, type.element.type));
  if (type.kind === "map" && isJsonObject(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, shape(item, type.value.type)]));
  }
  if (type.kind === "struct" && isJsonObject(value)) {
    const fields = type.fields.map(({ name, type: inner }) => {
      const [key, rival] = keysFor(name, value, type.fields);
      if (rival !== undefined) throw new TypeError("several keys for one field");
      return [name, key === undefined ? null : shape(value[key], inner)];
    });
    return Object.fromEntries(fields);
  }
  if (type.kind === "array" || type.kind === "map" || type.kind === "struct") throw new TypeError("another shape");
  return typeof value === "string" ? value : stringify(value);
}

export function shapedJson(text: string, { type }: Slot): string | null {
  try {
    return JSON.stringify(shape(parse(text), type));
  } catch {
    return null;
  }
}

function withTextLeaves(type: DataType): DataType {
  const inner = <S extends Slot>(slot: S): S => ({ ...slot, type: withTextLeaves(slot.type) });
  if (type.kind === "array") return { ...type, element: inner(type.element) };
  if (type.kind === "map") return { ...type, key: inner(type.key), value: inner(type.value) };
  return type.kind === "struct" ? { ...type, fields: type.fields.map(inner) } : { kind: "string" };
}

export const nestedValue = (shaped: string, type: DataType): string =>
  `from_json(${shaped}, ${literal(JSON.stringify(sqlType(withTextLeaves(type))))})`;
