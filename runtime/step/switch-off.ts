import type { AssetDefinition } from "../define/asset.js";
import type { NewFile } from "../delta/actions.js";
import { commitOnto, LOST_RACE, retryLostRaces } from "../delta/commit-loop.js";
import { withForeignMetadata } from "../delta/field-metadata.js";
import { FORMAT } from "../delta/ledger-format.js";
import { hasForeignTypes, toSchemaString } from "../delta/schema.js";
import type { Table } from "../delta/table.js";
import { columnsOf, type TableState } from "../delta/table-state.js";
import { mapsColumns, unhonouredFeatures, withoutFeatures } from "../delta/writer-features.js";
import { writeParquet } from "../engines/duckdb/parquet-write.js";
import type { Project } from "../project/project.js";
import { scanTable } from "../project/table-scan.js";
import { declaredMetaData, refusalFor } from "../project/write-limits.js";
import { discardFiles, placeFiles } from "./proposal.js";

/** All the table's rows, in new files whose columns have the table's own names. */
async function plainFiles(project: Project, table: Table, state: TableState): Promise<NewFile[]> {
  const layout = state.metaData.partitionColumns;
  const { sql } = await scanTable(project, table, state);
  const scratch = project.staging.child();
  try {
    const options = { columns: columnsOf(state), layout };
    const staged = await project.engine.use((session) => writeParquet(session, sql, scratch.path(), options));
    return await placeFiles(table, staged, layout);
  } finally {
    await scratch.remove();
  }
}

/** Switches off the features that keep us from writing an asset's table, in one commit that changes no row. */
export async function switchOffFeatures(project: Project, asset: AssetDefinition): Promise<void> {
  if (asset.body.kind === "external") return;
  const table = project.table(asset.key);
  await retryLostRaces(asset.key, async () => {
    const state = await table.refresh();
    if (!state || !refusalFor(project, asset, state)?.isRemovable) return undefined;
    const features = unhonouredFeatures(state.protocol, state.metaData);
    const { protocol, metaData } = withoutFeatures(state, features, declaredMetaData(asset, state));
    const rewrites = mapsColumns(state.metaData);
    // The new files hold a type that only another writer has as the one that it is read as.
    const isRetyped = rewrites && hasForeignTypes(metaData.schemaString);
    const schemaString = isRetyped
      ? withForeignMetadata(toSchemaString(columnsOf(state)), columnsOf(state), { ...state, metaData })
      : metaData.schemaString;
    const add = rewrites ? await plainFiles(project, table, state) : [];
    const remove = rewrites ? await table.files(state) : [];
    const result = await commitOnto(table, state, () => ({
      operation: "DROP FEATURE",
      dataChange: false,
      note: { format: FORMAT },
      protocol,
      metaData: { ...metaData, schemaString },
      add,
      remove,
    }));
    if (result === LOST_RACE) await discardFiles(table, add);
    return result;
  });
}
