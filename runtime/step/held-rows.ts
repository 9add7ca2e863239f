import type { Field } from "../define/data-type.js";
import { QUARANTINE_COLUMNS } from "../define/table-columns.js";
import { catchUpQuarantine } from "../delta/commit-loop.js";
import { FileIndex } from "../delta/file-index.js";
import { columnsOf } from "../delta/table-state.js";
import { Converter } from "../engines/convert.js";
import { dialectOf } from "../engines/dialect.js";
import type { StagedFile } from "../engines/duckdb/parquet-write.js";
import { newRowsOnly } from "./new-rows-only.js";
import type { NewRows, RowEngine } from "./row-engine.js";
import type { Step } from "./step-types.js";

/** The quarantine table's rows for some partitions, as a query with its stored columns. Undefined if there are none. */
export async function scanHeldRows(
  { project, asset, state }: Step,
  engine: RowEngine,
  keys: readonly string[],
): Promise<{ query: string; columns: readonly Field[] } | undefined> {
  if (!keys.some((key) => state?.partitions.get(key)?.entry?.quarantined)) return undefined;
  await catchUpQuarantine(project.table(asset.key), state);
  const table = project.quarantineOf(asset, state);
  const held = await table.refresh();
  const files = held ? FileIndex.of(state?.scheme, await table.files(held)).files(keys) : [];
  if (!held || files.length === 0) return undefined;
  return { query: await engine.scanTable(table, held, files), columns: columnsOf(held) };
}

/** The columns of an asset's quarantine files, where any value may be null. */
export const heldColumns = (own: readonly Field[]): Field[] => [
  ...own.map((column) => ({ ...column, nullable: true })),
  ...QUARANTINE_COLUMNS,
];

/** Where a source may send a row again and again, a bad one is set aside once. */
export async function newQuarantineFiles(
  step: Step,
  engine: RowEngine,
  staged: NewRows,
): Promise<readonly StagedFile[]> {
  const { asset, request } = step;
  const fresh = asset.write.mode === "append" ? undefined : staged.quarantineQuery();
  const held = fresh && (await scanHeldRows(step, engine, [request.partition]));
  if (!fresh || !held) return staged.quarantineFiles();
  const dialect = dialectOf(asset);
  const columns = heldColumns(staged.columns);
  const stored = new Converter(dialect).rows(held.query, held.columns, columns);
  // A misfit's JSON has its volatile values too, so it is compared without them.
  const volatile = asset.columns.filter((column) => column.volatile).map(({ name }) => name);
  const marked = (query: string): string =>
    `SELECT *, ${dialect.jsonWithout("_raw", volatile)} AS __given FROM (${query})`;
  const compared: Field[] = [
    ...columns.map((column) => ({ ...column, volatile: column.volatile || QUARANTINE_COLUMNS.includes(column) })),
    { name: "__given", type: { kind: "string" }, nullable: true },
  ];
  const unseen = newRowsOnly(step, marked(fresh), marked(stored), compared);
  return engine.writeQuarantine(`SELECT ${dialect.columnList(columns)} FROM (${unseen})`, staged.columns);
}
