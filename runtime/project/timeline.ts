import { type AssetDefinition, quarantineKey } from "../define/asset.js";
import { ExternalTable } from "../delta/external-table.js";
import type { Table } from "../delta/table.js";
import type { Timeline } from "../delta/versions.js";
import { MedallionError } from "../errors.js";
import type { Project } from "./project.js";

/** An asset's table, or the one of that key, as it stands. Its past is read from there. */
export async function timelineOf(project: Project, of: AssetDefinition | string): Promise<Timeline> {
  const [key, table] = typeof of === "string" ? [of, project.table(of)] : [of.key, project.tableOf(of)];
  const latest = await table.refresh();
  if (latest && !(table instanceof ExternalTable) && project.isFromMain(key, latest))
    return { key, lake: project.home, table: project.mainTable(key), latest };
  if (latest) return { key, lake: project.lake, table, latest };
  const message = `${key} has not been built in ${project.lake.location}. Run "medallion materialize ${key}".`;
  throw new MedallionError("TABLE_NOT_FOUND", message);
}

export function quarantineOf(project: Project, asset: AssetDefinition): Omit<Timeline<Table>, "latest"> {
  const key = quarantineKey(asset);
  return { key, lake: project.lake, table: project.table(key) };
}
