import { plain, type TableName } from "../sources/database/dialect.js";
import { type FilterToken, tokenizeFilter } from "../sources/database/filter.js";
import type { Reading } from "../sources/database/read.js";
import { findColumn } from "../sources/database/select.js";
import type { Server } from "../sources/database/server.js";
import { forNullCursors, withoutSince } from "../sources/database/since.js";
import { type ControlRow, isIncremental } from "./control-row.js";
import { type Layout, layOut } from "./layout.js";

export const tableOf = (row: ControlRow): TableName => ({ schema: row.schema_name, name: row.table_name });

function readingWith(
  server: Server,
  row: ControlRow,
  layout: Layout | undefined,
  filter: readonly FilterToken[],
  since: string | undefined,
): Reading {
  const values = new Map(since && isIncremental(row) ? [["since", { value: since, type: plain("date") }]] : []);
  return {
    server,
    table: tableOf(row),
    select: (table) => ({
      dialect: server.dialect,
      table,
      filter,
      values,
      columns: (layout ?? layOut(row, table)).columns.map(({ raw, source }) => [raw, findColumn(table, source.name)]),
    }),
    ranges:
      row.partition_column === null ? undefined : { column: row.partition_column, count: row.num_partitions ?? 1 },
  };
}

/**
 * With no `layout`, it takes the columns that the source has now, so that a new one is noticed. With no `since`, the
 * comparisons with that are left out.
 */
export function readingOf(
  server: Server,
  row: ControlRow,
  layout: Layout | undefined,
  since: string | undefined,
): Reading {
  const whole = tokenizeFilter(row.filter ?? "", server.dialect);
  const filter = since === undefined && isIncremental(row) ? withoutSince(whole, server.dialect) : whole;
  return readingWith(server, row, layout, filter, since);
}

/** Reads the rows whose cursor is null, and with `recentToo` those since that day. Undefined if no cursor can be null. */
export function nullsReadingOf(
  server: Server,
  row: ControlRow,
  layout: Layout,
  { since, recentToo }: { since: string; recentToo: boolean },
): Reading | undefined {
  const isRequired = (word: string): boolean => {
    const name = word.replace(/^["`[]|["`\]]$/g, "").toLowerCase();
    const named = layout.columns.filter(({ source }) => source.name.toLowerCase() === name);
    return named.length > 0 && named.every(({ source }) => !source.nullable);
  };
  const filter = forNullCursors(tokenizeFilter(row.filter ?? "", server.dialect), isRequired, recentToo);
  return filter && readingWith(server, row, layout, filter, since);
}
