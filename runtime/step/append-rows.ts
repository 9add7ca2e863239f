import type { Field } from "../define/data-type.js";
import type { NewFile } from "../delta/actions.js";
import { commitToTable } from "../delta/commit-loop.js";
import { FORMAT } from "../delta/ledger-format.js";
import { reshape } from "../delta/table-shape.js";
import { columnsOf } from "../delta/table-state.js";
import { writeParquet } from "../engines/duckdb/parquet-write.js";
import { RowSpool, spoolScan } from "../engines/duckdb/row-spool.js";
import type { Project } from "../project/project.js";
import { placeFiles } from "./proposal.js";

/** A table that Medallion keeps for itself, and that is no asset. */
export interface RecordTable {
  readonly key: string;
  readonly description: string;
  readonly columns: readonly Field[];
}

/** Writes rows as files in such a table's folder, for a commit to name. */
export async function placeRows(
  project: Project,
  { key, columns }: RecordTable,
  rows: readonly object[],
): Promise<NewFile[]> {
  const scratch = project.staging.child();
  try {
    const spool = new RowSpool(scratch.path(".jsonl"), columns);
    for (const row of rows) if (spool.add(row)) await spool.flush();
    const file = await spool.finish();
    const staged = file
      ? await project.engine.use((session) =>
          writeParquet(session, spoolScan([file], columns), scratch.path(), { columns }),
        )
      : [];
    return await placeFiles(project.table(key), staged, []);
  } finally {
    await scratch.remove();
  }
}

/** Commits files from `placeRows`. Appends do not depend on one another, so a lost race is simply tried again. */
export async function commitPlacedRows(project: Project, records: RecordTable, add: NewFile[]): Promise<void> {
  const { key, description, columns } = records;
  const table = project.table(key);
  await commitToTable(table, (state) => {
    // Columns that a later release added stay.
    const later = (state ? columnsOf(state) : []).filter((stored) => !columns.some(({ name }) => name === stored.name));
    const shape = reshape(state, { columns: [...columns, ...later], partitionColumns: [], description });
    return { operation: "WRITE", mode: "Append", note: { format: FORMAT }, ...shape, add, remove: [] };
  });
}

/** Adds rows to such a table. */
export async function appendRows(project: Project, records: RecordTable, rows: readonly object[]): Promise<void> {
  await commitPlacedRows(project, records, await placeRows(project, records, rows));
}
