import type { DataType, ScalarKind } from "../../define/data-type.js";

/** Every name and value that reaches DuckDB goes through here, so that users' text stays text. */

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function literal(text: string | null): string {
  if (text === null) return "NULL";
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes("\0") ? `(${quoted.replaceAll("\0", "' || chr(0) || '")})` : quoted;
}

export function columnList(columns: readonly (string | { readonly name: string })[], table?: string): string {
  const prefix = table === undefined ? "" : `${table}.`;
  return columns.map((column) => prefix + identifier(typeof column === "string" ? column : column.name)).join(", ");
}

/** DuckDB takes every path as a pattern. */
export function exactPath(path: string): string {
  return path.replace(/[*?[]/g, "[$&]");
}

export function pathList(paths: readonly string[]): string {
  return `[${paths.map((path) => literal(exactPath(path))).join(", ")}]`;
}

const SQL_TYPES: Readonly<Record<ScalarKind, string>> = {
  string: "VARCHAR",
  boolean: "BOOLEAN",
  json: "JSON",
  tinyint: "TINYINT",
  smallint: "SMALLINT",
  float: "FLOAT",
  int: "INTEGER",
  bigint: "BIGINT",
  double: "DOUBLE",
  date: "DATE",
  timestamp: "TIMESTAMPTZ",
  timestampNtz: "TIMESTAMP",
  binary: "BLOB",
};

export function sqlType(type: DataType, binary = SQL_TYPES.binary): string {
  switch (type.kind) {
    case "binary":
      return binary;
    case "decimal":
      return `DECIMAL(${type.precision},${type.scale})`;
    case "array":
      return `${sqlType(type.element.type, binary)}[]`;
    case "map":
      return `MAP(${sqlType(type.key.type, binary)}, ${sqlType(type.value.type, binary)})`;
    case "struct":
      return `STRUCT(${type.fields.map((field) => `${identifier(field.name)} ${sqlType(field.type, binary)}`).join(", ")})`;
    default:
      return SQL_TYPES[type.kind];
  }
}

/** A plain value, or an array of them, as parsed from the JSON that `encoderFor` gives. */
export function typedLiteral(value: unknown, type: DataType): string {
  const text =
    type.kind === "array" && Array.isArray(value)
      ? `[${value.map((item) => typedLiteral(item, type.element.type)).join(", ")}]`
      : literal(value === null ? null : String(value));
  return `CAST(${text} AS ${sqlType(type)})`;
}

export type NamedQueries = readonly (readonly [name: string, query: string])[];

/** Names queries for the one that follows. Each is read where it is used, so filters reach its files. */
export function withTables(tables: NamedQueries, query: string): string {
  if (tables.length === 0) return query;
  const named = tables.map(([name, sql]) => `${identifier(name)} AS NOT MATERIALIZED (${sql})`);
  return `WITH ${named.join(", ")} SELECT * FROM (\n${query}\n)`;
}

/** Nested as a balanced tree, since DuckDB limits how deep a query may be. */
export function unionAll(queries: readonly string[]): string {
  if (queries.length === 1) return queries[0] as string;
  const middle = queries.length >> 1;
  return `(${unionAll(queries.slice(0, middle))}) UNION ALL (${unionAll(queries.slice(middle))})`;
}
