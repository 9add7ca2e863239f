import { textPattern } from "../../../engines/duckdb/exact-cast.js";
import { literal, sqlType } from "../../../engines/duckdb/sql-text.js";
import type { SourceColumn } from "../dialect.js";
import type { Selection } from "../select.js";
import { escaped, type LineFormat, queryOf } from "./format.js";

/** SQLite's own text of a float may not read back as the same one, so floats cross the driver as numbers. */
const isFloat = ({ type }: SourceColumn): boolean => type.kind === "double" || type.kind === "decimal";

const character = (code: number): string => `'${String.fromCharCode(code)}'`;

/** A value that belies its column's type becomes a NUL, at which the line is cut short. */
function cellOf(name: string, { type: { kind } }: SourceColumn): string {
  const text = `WHEN 'text' THEN ${escaped(name, character)}`;
  const integer = `WHEN 'integer' THEN ${name}`;
  const cases: Partial<Record<typeof kind, string>> = {
    int: integer,
    bigint: integer,
    boolean: `WHEN 'integer' THEN CASE ${name} WHEN 0 THEN '0' WHEN 1 THEN '1' ELSE char(0) END`,
    binary: `WHEN 'blob' THEN hex(${name})`,
    string: `${text} ${integer}`,
  };
  return `CASE typeof(${name}) ${cases[kind] ?? text} WHEN 'null' THEN '\\N' ELSE char(0) END`;
}

/** The driver cuts text at a NUL, and replaces bad bytes. */
const isWhole = (line: unknown): line is string =>
  typeof line === "string" && line.endsWith("\n") && !line.includes("\uFFFD");

function floatText(value: unknown, takesIntegers: boolean): string | undefined {
  if (value === null) return "\\N";
  if (typeof value === "number") return Object.is(value, -0) ? "-0.0" : String(value);
  return takesIntegers && typeof value === "bigint" ? String(value) : undefined;
}

function cellOrder({ columns }: Selection): number[] {
  const positions = (floats: boolean): number[] =>
    columns.flatMap(([, column], at) => (isFloat(column) === floats ? at : []));
  return [...positions(true), ...positions(false)];
}

/** SQLite joins each row into one value, since the driver's cost is by the value. */
export const sqliteLines: LineFormat = {
  // Its text may or may not have a zone, in spellings that DuckDB reads otherwise.
  carries: ({ type }) => type.kind !== "timestamp",
  cellOrder,
  async send(connection, selection, range, take) {
    const { quote } = selection.dialect;
    const columns = selection.columns.map(([, column]) => column);
    const floats = columns.filter(isFloat);
    const takesIntegers = floats.map(({ type }) => type.kind === "decimal");
    const cells = columns.flatMap((column) => (isFloat(column) ? [] : `${cellOf(quote(column.name), column)}, '\t'`));
    // In groups, since SQLite limits the arguments of a function.
    const groups = Array.from({ length: Math.ceil(cells.length / 20) }, (_, at) => cells.slice(at * 20, at * 20 + 20));
    const rest = [...groups.map((group) => `concat(${group.join(", ")})`), "'\n'"].join(" || ");
    const query = queryOf(selection, [...floats.map(({ name }) => quote(name)), rest], range);
    for await (const batch of connection.stream(query)) {
      for (const row of batch) {
        let start = "";
        for (let at = 0; at < floats.length; at++) {
          const text = floatText(row[at], takesIntegers[at] as boolean);
          if (text === undefined) return false;
          start += `${text}\t`;
        }
        const line = row[floats.length];
        if (!isWhole(line)) return false;
        take(start + line);
      }
    }
    return true;
  },
  value(cell, { type }) {
    if (type.kind === "binary") return `unhex(${cell})`;
    const cast = `TRY_CAST(${cell} AS ${sqlType(type)})`;
    const pattern =
      type.kind === "date" ? String.raw`\d{4}-\d\d-\d\d` : type.kind === "timestampNtz" && textPattern(type);
    return pattern ? `CASE WHEN regexp_full_match(${cell}, ${literal(pattern)}) THEN ${cast} END` : cast;
  },
};
