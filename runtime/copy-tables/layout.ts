import { refuse } from "../define/validation.js";
import type { SourceColumn, SourceTable } from "../sources/database/dialect.js";
import { rangeScale } from "../sources/database/ranges.js";
import { findColumn } from "../sources/database/select.js";
import { type ControlRow, isIncremental, listIn } from "./control-row.js";
import { snakeCase, storableName } from "./names.js";

/** One column on its way through the layers. */
export interface CopiedColumn {
  readonly source: SourceColumn;
  readonly raw: string;
  readonly staging: string;
}

/** What a control row means for a table with these columns. */
export interface Layout {
  readonly columns: readonly CopiedColumn[];
  readonly key: readonly CopiedColumn[];
}

export function layOut(row: ControlRow, table: SourceTable): Layout {
  const selected = listIn(row.selected)?.map((name) => findColumn(table, name)) ?? table.columns;
  const key = (listIn(row.primary_key) ?? table.primaryKey).map((name) => findColumn(table, name));
  const left = key.find((column) => !selected.includes(column));
  if (left) refuse(`selected has to include the key column "${left.name}".`);
  if (key.length === 0 && isIncremental(row))
    refuse("a filter with :since merges on the key, so it needs a primary_key.");
  const renamed = listIn(row.stg_primary_key);
  if (renamed && renamed.length !== key.length) {
    refuse(`stg_primary_key has to give one name for each column of the key, which has ${key.length}.`);
  }
  if (row.partition_column !== null) rangeScale(findColumn(table, row.partition_column));

  const columns = selected.map((source) => ({
    source,
    raw: storableName(source.name),
    staging: renamed?.[key.indexOf(source)] ?? snakeCase(source.name),
  }));
  for (const layer of ["raw", "staging"] as const) {
    const seen = new Map<string, string>();
    for (const { source, [layer]: name } of columns) {
      const other = seen.get(name.toLowerCase());
      if (other)
        refuse(`"${other}" and "${source.name}" would both be "${name}" in ${layer}. Rename or leave out one.`);
      seen.set(name.toLowerCase(), source.name);
    }
  }
  return { columns, key: key.map((source) => columns[selected.indexOf(source)] as CopiedColumn) };
}
