import type { AssetDefinition } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import { infersColumns, suppliedColumns } from "../define/inferred.js";
import { MedallionError, toMedallionError } from "../errors.js";
import { bindColumns } from "../project/inference/bind-columns.js";
import { inputShapes } from "../project/inference/inference.js";
import type { Project } from "../project/project.js";

/** The columns that an asset's query gives, whatever it declares. */
export async function queryColumns(project: Project, asset: AssetDefinition): Promise<readonly Field[]> {
  const { key, body, engine } = asset;
  if (infersColumns(asset) && asset.tableColumns) return asset.columns;
  if (body.kind !== "sql" || engine === "spark")
    throw new MedallionError("USAGE", "it has no DuckDB query to take columns from.", { asset: key });
  try {
    const inputs = await inputShapes(project, asset);
    return suppliedColumns(
      asset,
      await project.engine.use((session) => bindColumns(session, asset, body.text, inputs)),
    );
  } catch (error) {
    throw toMedallionError(error, "SQL_INVALID", key);
  }
}
