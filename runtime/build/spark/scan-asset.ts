import type { AssetDefinition } from "../../define/asset.js";
import type { Field } from "../../define/data-type.js";
import type { DataFile } from "../../delta/actions.js";
import type { ExternalTable } from "../../delta/external-table.js";
import { Table } from "../../delta/table.js";
import { columnsOf, type TableState } from "../../delta/table-state.js";
import { conform } from "../../engines/spark/conform.js";
import { parseType } from "../../engines/spark/result-type.js";
import { deltaScan, filesScan, type PinnedTable, type SparkScan } from "../../engines/spark/scans.js";
import { columnList, emptyScan, sqlType } from "../../engines/spark/sql-text.js";
import type { Project } from "../../project/project.js";
import { columnsOfUnbuilt, keyFilter } from "../../project/table-scan.js";

export function pinned(table: Table | ExternalTable, state: TableState): PinnedTable {
  const { storage } = table instanceof Table ? table.holderOf(state) : table;
  return { url: storage.url, version: state.version, columns: columnsOf(state) };
}

/** As `scanAsset`, for Spark. */
export async function scanAssetOnSpark(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
  keys?: readonly string[],
  files?: readonly DataFile[],
): Promise<SparkScan> {
  if (!state) return { sql: emptyScan(columnsOfUnbuilt(asset)) };
  const table = project.tableOf(asset);
  const scan = (columns?: readonly Field[]): SparkScan => {
    if (!files) return { sql: deltaScan(pinned(table, state), { columns, only: keyFilter(asset, keys) }) };
    const located = files.map(({ path, partitionValues }) => ({ url: table.storage.urlOf(path), partitionValues }));
    return filesScan(located, columns ?? columnsOf(state), state.metaData.partitionColumns);
  };
  if (asset.body.kind !== "external" || !asset.tableColumns) return scan(asset.tableColumns);

  const { sql, prelude } = scan();
  const given = columnsOf(state).map(({ name, type }) => ({ name, type: parseType(sqlType(type, String)) }));
  const options = { subject: `the external table of ${asset.key}`, isSpare: () => true };
  return { sql: conform(`SELECT ${columnList(given)} FROM (${sql})`, given, asset.tableColumns, options).sql, prelude };
}
