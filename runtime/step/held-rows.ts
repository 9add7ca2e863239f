import type { DataType, Field } from "../define/data-type.js";
import { QUARANTINE_COLUMNS } from "../define/table-columns.js";
import { catchUpQuarantine } from "../delta/commit-loop.js";
import { FileIndex } from "../delta/file-index.js";
import { columnsOf } from "../delta/table-state.js";
import { Converter } from "../engines/convert.js";
import { dialectOf } from "../engines/dialect.js";
import { misfitLabel } from "../engines/duckdb/conform.js";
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

const TEXT: DataType = { kind: "string" };
const GIVEN_COLUMNS: readonly Field[] = [
  { name: "__values", type: { kind: "array", element: { type: TEXT, nullable: true } }, nullable: true },
  { name: "__fault", type: TEXT, nullable: true },
  { name: "__origin", type: TEXT, nullable: true },
];

/**
 * Adds `GIVEN_COLUMNS`, which hold what a misfit's JSON says and its columns do not. The whole JSON cannot be compared,
 * since it has volatile values, and the names that the columns had when it was written. The row's labels have those
 * names too, so they lead to the values that did not fit.
 */
function withGivenColumns(asset: Step["asset"], query: string): string {
  const { typedLiteral, jsonMember, filterElements, mapElements } = dialectOf(asset);
  const text = (value: string): string => typedLiteral(value, TEXT);
  const prefix = misfitLabel("");
  const volatileLabels = asset.columns
    .filter((column) => column.volatile)
    .flatMap(({ name, renamedFrom = name }) => [misfitLabel(name), misfitLabel(renamedFrom)]);
  const labels = filterElements("_failed_checks", "__label", (label) => {
    const conditions = volatileLabels.map((other) => `${label} <> ${text(other)}`);
    return [`${label} LIKE '${prefix}%'`, ...conditions].join(" AND ");
  });
  const values = mapElements(labels, "__label", (label) =>
    jsonMember("_raw", `substr(${label}, ${prefix.length + 1})`),
  );
  const fault = jsonMember("_raw", text("_fault"));
  // A row that could not be read may have no values, and then only its place tells it from another.
  const origin = `CASE WHEN ${fault} IS NOT NULL THEN ${jsonMember("_raw", text("_origin"))} END`;
  return `SELECT *, CASE WHEN _raw IS NOT NULL THEN ${values} END AS __values, ${fault} AS __fault, ${origin} AS __origin FROM (${query})`;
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
  const compared: Field[] = [
    ...columns.map((column) => ({ ...column, volatile: column.volatile || QUARANTINE_COLUMNS.includes(column) })),
    ...GIVEN_COLUMNS,
  ];
  const unseen = newRowsOnly(step, withGivenColumns(asset, fresh), withGivenColumns(asset, stored), compared);
  return engine.writeQuarantine(`SELECT ${dialect.columnList(columns)} FROM (${unseen})`, staged.columns);
}
