import type { Field } from "../define/data-type.js";
import type { DataFile } from "../delta/actions.js";
import type { AddedFile } from "../delta/added-files.js";
import type { TableState } from "../delta/table-state.js";
import { columnsOf } from "../delta/table-state.js";
import { Converter } from "../engines/convert.js";
import type { Dialect } from "../engines/dialect.js";
import { unionAll } from "../engines/duckdb/sql-text.js";

/** Reads plain files of a table that have these columns. */
type ScanFiles = (
  files: readonly DataFile[],
  columns: readonly Field[],
  partitionColumns: readonly string[],
) => Promise<string>;

export const needsConversion = (files: readonly AddedFile[] | undefined): files is readonly AddedFile[] =>
  files?.some((file) => file.conversions !== undefined) ?? false;

/** A query for files of new rows, some of which are from before a migration, under the columns that are declared now. */
export async function convertingScan(
  dialect: Dialect,
  state: TableState,
  files: readonly AddedFile[],
  declared: readonly Field[],
  scan: ScanFiles,
): Promise<string> {
  const converter = new Converter(dialect);
  const queries: string[] = [];
  for (const count of new Set(files.map(({ conversions = [] }) => conversions.length))) {
    const alike = files.filter(({ conversions = [] }) => conversions.length === count);
    const conversions = alike[0]?.conversions ?? [];
    let columns = conversions[0]?.from ?? columnsOf(state);
    let query = await scan(alike, columns, conversions[0]?.partitionColumns ?? state.metaData.partitionColumns);
    for (const next of [...conversions.map(({ to }) => to), declared]) {
      query = converter.rows(query, columns, next);
      columns = next;
    }
    queries.push(query);
  }
  return unionAll(queries);
}
