import type { AssetDefinition } from "../../define/asset.js";
import { type Field, isWhole, typeName } from "../../define/data-type.js";
import type { AddedFile } from "../../delta/added-files.js";
import type { FileLease } from "../../delta/storage/file-cache.js";
import { remotePathsIn } from "../../delta/storage/file-cache.js";
import { partitionValueOf, storedColumnsOf } from "../../delta/stored-columns.js";
import type { TableState } from "../../delta/table-state.js";
import { writeParquet } from "../../engines/duckdb/parquet-write.js";
import { pathList } from "../../engines/duckdb/sql-text.js";
import type { DatasetFiles } from "../../engines/python/protocol.js";
import { needsConversion } from "../../project/added-scan.js";
import type { Project } from "../../project/project.js";
import { filesIn, keyFilter } from "../../project/table-scan.js";
import { storedFieldsOf } from "../../sql/result-columns.js";
import type { Step } from "../step-types.js";

/** Whether the files hold each column under its declared name and type, or lack it. */
function isStoredAsDeclared(columns: readonly Field[], state: TableState): boolean {
  const stored = storedColumnsOf(state);
  return columns.every(({ name, type }) => {
    const held = stored.get(name.toLowerCase());
    if (!held) return true;
    const isKeyType = isWhole(type) || ["string", "date", "boolean"].includes(type.kind);
    if (state.metaData.partitionColumns.includes(name) && !isKeyType) return false;
    const hasItsType = held.typeInEveryFile !== undefined && typeName(held.typeInEveryFile) === typeName(type);
    return held.name === name && held.type === undefined && hasItsType;
  });
}

/** The table's own files, if Arrow would find in them exactly the rows that SQL sees of this slice. */
export async function plainDataset(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
  keys: readonly string[],
  added: readonly AddedFile[] | undefined,
): Promise<DatasetFiles | undefined> {
  const columns = asset.tableColumns;
  if (!state || !columns || asset.body.kind === "external" || state.ownSchema !== undefined) return undefined;
  const { partitionColumns } = state.metaData;
  const isDivided = !asset.partitions || partitionColumns.includes(asset.partitions.column);
  if (!isDivided || !isStoredAsDeclared(columns, state) || needsConversion(added)) return undefined;
  const table = project.table(asset.key);
  const files = added ?? (await filesIn(table, state, keyFilter(asset, keys)));
  if (files.some((file) => file.deletionVector)) return undefined;
  const paths = await table.storage.localPaths(files);
  const layout = partitionColumns.filter((name) => columns.some((column) => column.name === name));
  return {
    columns,
    files: files.map(({ partitionValues }, index) => ({
      path: paths[index] as string,
      values: layout.map((name) => [name, partitionValueOf(partitionValues, name)]),
    })),
  };
}

async function copiedDataset({ session, scratch }: Step, query: string): Promise<DatasetFiles> {
  const columns = storedFieldsOf(await session.describe(query));
  const files = await writeParquet(session, query, scratch.path(), { columns });
  return { columns, files: files.map(({ path }) => ({ path, values: [] })) };
}

/** Files for each dependency. Where the table's own will not do, DuckDB writes out what its query gives. */
export async function datasetsOf(step: Step, lease: FileLease): Promise<Record<string, DatasetFiles>> {
  const queries = new Map(step.tables);
  const datasets: [string, DatasetFiles][] = [];
  for (const { alias } of step.asset.inputs) {
    const plain = step.plainDatasets?.get(alias);
    if (plain) await lease.fetch(remotePathsIn(pathList(plain.files.map(({ path }) => path))), step.signal);
    datasets.push([alias, plain ?? (await copiedDataset(step, queries.get(alias) as string))]);
  }
  return Object.fromEntries(datasets);
}
