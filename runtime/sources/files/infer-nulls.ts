import { literal, pathList } from "../../engines/duckdb/sql-text.js";
import { NULL_MARKS } from "./header-row.js";
import type { FilesOptions } from "./options.js";
import type { Reading, Table } from "./reading.js";
import { NOT_AVAILABLE } from "./spool.js";
import { isOneOf, matches, unmarked } from "./value-sql.js";

const NOT_TEXT = String.raw`(?i)true|false|[(+−-]?([a-z]{0,2}\p{Sc}\s?)?[.,]?\d[\d\s.,'’:/tz+\x{A0}\x{202F}-]*(e[+-]?\d+)?\p{Sc}?\)?`;

/**
 * The marks such as `NA` that stand among numbers, dates or booleans. They are given by column if a column of text has
 * one too, since there it may be a value, as Namibia's code is.
 */
export async function inferNulls(table: Table, { sql }: Reading): Promise<FilesOptions["nulls"]> {
  const columns = table.columns.filter(({ holds }) => holds === "text");
  if (columns.length === 0) return undefined;
  const cells = `SELECT unnest(range(${columns.length})) AS position, unnest([${columns.map((column) => column.sql).join(", ")}]) AS cell
    FROM ${table.scan(pathList([table.path]))} WHERE ${table.fault ?? "NULL"} IS NULL`;
  const kind = `CASE WHEN ${isOneOf("x", NULL_MARKS)} THEN x WHEN ${matches("x", NOT_TEXT)} THEN 'figure' ELSE 'text' END`;
  const found = await sql(`SELECT DISTINCT position, ${kind} AS kind
    FROM (SELECT position, trim(${unmarked("cell")}) AS x FROM (${cells})) WHERE x <> ${literal("")}`);
  const kinds = columns.map(() => new Set<string>());
  for (const row of found) kinds[Number(row.position)]?.add(String(row.kind));

  const marks = kinds.map((own) => {
    const isTyped = own.has("figure") && !own.has("text");
    return NULL_MARKS.filter((mark) => own.has(mark) && (isTyped || mark === NOT_AVAILABLE));
  });
  const all = [...new Set(marks.flat())];
  if (all.length === 0) return undefined;
  const takesText = kinds.some((own, index) => all.some((mark) => own.has(mark) && !marks[index]?.includes(mark)));
  if (!takesText) return all;
  const byColumn = columns.map(({ column }, index) => [column.name, marks[index] ?? []] as const);
  return Object.fromEntries(byColumn.filter(([, own]) => own.length > 0));
}
