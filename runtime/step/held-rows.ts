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

/**
 * What a misfit's JSON says and its columns do not: each value that did not fit, and the members that are no column.
 * The whole JSON cannot be compared, since it has volatile values, and changes when a column is added or renamed.
 */
function givenValues(asset: Step["asset"]): string[] {
  const { identifier, jsonMember, jsonWithout } = dialectOf(asset);
  const namesOf = ({ name, renamedFrom }: Field): string[] => (renamedFrom ? [name, renamedFrom] : [name]);
  const misfit = (column: Field): string => {
    const members = namesOf(column).map((name) => jsonMember("_raw", name));
    return `CASE WHEN ${identifier(column.name)} IS NULL THEN coalesce(${members.join(", ")}) END`;
  };
  const compared = asset.columns.filter((column) => !column.volatile);
  return [...compared.map(misfit), jsonWithout("_raw", asset.columns.flatMap(namesOf))];
}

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
  const given = givenValues(asset);
  const marked = (query: string): string =>
    `SELECT *, ${given.map((value, index) => `${value} AS __given${index}`)} FROM (${query})`;
  const compared: Field[] = [
    ...columns.map((column) => ({ ...column, volatile: column.volatile || QUARANTINE_COLUMNS.includes(column) })),
    ...given.map((_, index): Field => ({ name: `__given${index}`, type: { kind: "string" }, nullable: true })),
  ];
  const unseen = newRowsOnly(step, marked(fresh), marked(stored), compared);
  return engine.writeQuarantine(`SELECT ${dialect.columnList(columns)} FROM (${unseen})`, staged.columns);
}
