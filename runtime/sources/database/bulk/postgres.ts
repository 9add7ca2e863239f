import { sqlType } from "../../../engines/duckdb/sql-text.js";
import { allRows, type Dialect, type SourceColumn } from "../dialect.js";
import { rowsQuery, type Selection } from "../select.js";
import { expressionOf, type LineFormat, queryOf, unescaped } from "./format.js";

const literal = (value: string | null): string => (value === null ? "NULL" : ` E'${value.replace(/['\\]/g, "$&$&")}' `);

/** COPY takes no parameters, so each is marked here with NULs, which no statement can hold, and then written out. */
function marking(dialect: Dialect): Dialect {
  const placeholder: Dialect["placeholder"] = (position, type) =>
    dialect.placeholder(position, type).replace(`$${position}`, `\0${position}\0`);
  return { ...dialect, placeholder };
}

const hasNul = ({ filter, values }: Selection): boolean =>
  filter.some(({ text }) => text.includes("\0")) || [...values.values()].some(({ value }) => value?.includes("\0"));

/** A field as the text of a PostgreSQL row has it. */
function field(cell: string, { type: { kind } }: SourceColumn): string {
  const quoted = `'"' || ${cell} || '"'`;
  if (kind === "binary") return quoted;
  if (/^(date|timestamp)/.test(kind)) return `CASE WHEN contains(${cell}, ' ') THEN ${quoted} ELSE ${cell} END`;
  if (kind !== "string") return cell;
  return `CASE WHEN contains(${cell}, '\\') OR contains(${cell}, '"') THEN
      CASE WHEN regexp_matches(${unescaped(cell)}, '["\\\\(), \\t-\\r]')
        THEN '"' || replace(replace(${unescaped(cell)}, '\\', '\\\\'), '"', '""') || '"' ELSE ${unescaped(cell)} END
    WHEN ${["' '", "','", "'('", "')'"].map((mark) => `contains(${cell}, ${mark})`).join(" OR ")} OR ${cell} = '' THEN ${quoted}
    ELSE ${cell} END`;
}

export const postgresLines: LineFormat = {
  carries: () => true,
  async send(connection, selection, range, take) {
    if (!connection.copy || hasNul(selection)) return false;
    // A filter that is whole in a plain SELECT cannot close COPY's parenthesis and add options of its own.
    if (selection.filter.length > 0) await allRows(connection, rowsQuery(selection, "nothing"));
    const cells = [...selection.columns.map(([, column]) => expressionOf(selection, column)), "NULL"];
    const { text, values } = queryOf({ ...selection, dialect: marking(selection.dialect) }, cells, range);
    const written = text
      .split("\0")
      .map((part, at) => (at % 2 ? literal(values[Number(part) - 1]?.value ?? null) : part));
    await connection.copy(`COPY (${written.join("")}) TO STDOUT (ENCODING 'UTF8')`, take);
    return true;
  },
  value(cell, { type }) {
    if (type.kind === "binary") return `unhex(substr(${cell}, 4))`;
    if (type.kind === "boolean") return `${cell} = 't'`;
    const cast = `TRY_CAST(${cell} AS ${sqlType(type)})`;
    return /^(date|timestamp)/.test(type.kind) ? `CASE WHEN NOT contains(${cell}, 'BC') THEN ${cast} END` : cast;
  },
  hashedText: (cells) => `concat('(', ${cells.map(([cell, column]) => field(cell, column)).join(", ',', ")}, ')')`,
};
