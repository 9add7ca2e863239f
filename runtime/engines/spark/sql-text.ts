import { randomUUID } from "node:crypto";
import { containsKind, type DataType, type Field, type ScalarKind } from "../../define/data-type.js";
import { sqlNames } from "../../define/sql-tokens.js";
import type { NamedQueries } from "../duckdb/sql-text.js";

/** Every name and value that reaches Spark goes through here, so that users' text stays text. */

export function identifier(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

/** Quotes, backslashes, control characters and the `$` of Spark's own variables are all spelt as escapes. */
export function literal(text: string | null): string {
  if (text === null) return "NULL";
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `'${text.replace(/['\\$\p{Cc}]/gu, escaped)}'`;
}

/** A server may be set up to give all its clients one session. */
export const viewName = (): string => `medallion_${randomUUID().replaceAll("-", "")}`;

export function columnList(columns: readonly (string | { readonly name: string })[], table?: string): string {
  const names = columns.map((column) => identifier(typeof column === "string" ? column : column.name));
  return names.map((name) => (table === undefined ? name : `${table}.${name}`)).join(", ");
}

const SQL_TYPES: Readonly<Record<ScalarKind, string>> = {
  string: "string",
  boolean: "boolean",
  json: "string",
  tinyint: "tinyint",
  smallint: "smallint",
  float: "float",
  int: "int",
  bigint: "bigint",
  double: "double",
  date: "date",
  timestamp: "timestamp",
  timestampNtz: "timestamp_ntz",
  binary: "binary",
};

export function sqlType(type: DataType, nameOf = identifier): string {
  switch (type.kind) {
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "array":
      return `array<${sqlType(type.element.type, nameOf)}>`;
    case "map":
      return `map<${sqlType(type.key.type, nameOf)},${sqlType(type.value.type, nameOf)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${nameOf(field.name)}:${sqlType(field.type, nameOf)}`).join(",")}>`;
    default:
      return SQL_TYPES[type.kind];
  }
}

/** A plain value, or an array of them, as parsed from the JSON that `encoderFor` gives. */
export function typedLiteral(value: unknown, type: DataType): string {
  if (value === null) return `CAST(NULL AS ${sqlType(type)})`;
  if (type.kind !== "array") return `CAST(${literal(String(value))} AS ${sqlType(type)})`;
  const items = (value as unknown[]).map((item) => typedLiteral(item, type.element.type));
  return `CAST(array(${items.join(", ")}) AS ${sqlType(type)})`;
}

export function emptyScan(columns: readonly Field[]): string {
  return `SELECT ${columns.map(({ name, type }) => `${typedLiteral(null, type)} AS ${identifier(name)}`).join(", ")} WHERE false`;
}

/** Spark cannot compare maps, so each becomes the array of its entries. */
export function comparable(value: string, type: DataType, depth = 0): string {
  if (!containsKind(type, "map")) return value;
  const item = `__item${depth}`;
  const inner = (part: string, slot: { type: DataType }): string => comparable(part, slot.type, depth + 1);
  switch (type.kind) {
    case "array":
      return `transform(${value}, ${item} -> ${inner(item, type.element)})`;
    case "map": {
      const entry = `'key', ${inner(`${item}.key`, type.key)}, 'value', ${inner(`${item}.value`, type.value)}`;
      return `transform(map_entries(${value}), ${item} -> named_struct(${entry}))`;
    }
    case "struct": {
      const members = type.fields.map(
        (field) => `${literal(field.name)}, ${inner(`${value}.${identifier(field.name)}`, field)}`,
      );
      return `CASE WHEN ${value} IS NOT NULL THEN named_struct(${members.join(", ")}) END`;
    }
    default:
      return value;
  }
}

const CLOCK = "yyyy-MM-dd'T'HH:mm:ss.SSSSSS";
const JSON_OPTIONS = ["ignoreNullFields", "false", "timestampFormat", `${CLOCK}XXX`, "timestampNTZFormat", CLOCK];

/** A struct as JSON that loses nothing. Left to itself, Spark cuts times to milliseconds. */
export function toJson(struct: string): string {
  return `to_json(${struct}, map(${JSON_OPTIONS.map(literal).join(", ")}))`;
}

/** Names queries for the one that follows. Spark opens a table as soon as it is named, so unused ones are left out. */
export function withTables(tables: NamedQueries, query: string): string {
  const used = sqlNames(query, "spark");
  const named = tables.flatMap(([name, sql]) =>
    used.has(name.toLowerCase()) ? `${identifier(name)} AS (${sql})` : [],
  );
  return named.length === 0 ? query : `WITH ${named.join(", ")} SELECT * FROM (\n${query}\n)`;
}
