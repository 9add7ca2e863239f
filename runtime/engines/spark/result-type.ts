import type { DataType } from "../../define/data-type.js";
import { sqlType } from "./sql-text.js";

/** The type of a value that Spark gives. `text` is as Spark prints it. */
export type ResultType = { readonly text: string } & (
  | { readonly kind: "scalar" }
  | { readonly kind: "array"; readonly element: ResultType }
  | { readonly kind: "map"; readonly key: ResultType; readonly value: ResultType }
  | { readonly kind: "struct"; readonly fields: readonly ResultColumn[] }
);

export interface ResultColumn {
  readonly name: string;
  readonly type: ResultType;
}

/** Splits at the commas that no bracket encloses. */
function members(text: string): string[] {
  const found = [""];
  let depth = 0;
  for (const character of text) {
    if (character === "<" || character === "(") depth++;
    if (character === ">" || character === ")") depth--;
    if (character === "," && depth === 0) found.push("");
    else found[found.length - 1] += character;
  }
  return found;
}

/** Spark prints the names of a struct's fields without quotes. A type that this misreads fits no column. */
export function parseType(text: string): ResultType {
  const [, kind, inside = ""] = /^(array|map|struct)<(.*)>$/s.exec(text) ?? [];
  const [first = "", second = ""] = members(inside);
  if (kind === "array") return { text, kind, element: parseType(first) };
  if (kind === "map") return { text, kind, key: parseType(first), value: parseType(second) };
  if (kind !== "struct") return { text, kind: "scalar" };
  const fields = members(inside).map((member) => {
    const [, name = "", type = ""] = /^(.*?):([^:]*|(?:array|map|struct)<.*)$/s.exec(member) ?? [];
    return { name, type: parseType(type) };
  });
  return { text, kind, fields };
}

export function resultTypeOf(type: DataType): ResultType {
  const text = sqlType(type, String);
  if (type.kind === "array") return { text, kind: "array", element: resultTypeOf(type.element.type) };
  if (type.kind === "map")
    return { text, kind: "map", key: resultTypeOf(type.key.type), value: resultTypeOf(type.value.type) };
  if (type.kind !== "struct") return { text, kind: "scalar" };
  return { text, kind: "struct", fields: type.fields.map(({ name, type }) => ({ name, type: resultTypeOf(type) })) };
}
