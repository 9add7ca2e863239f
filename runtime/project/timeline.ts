import { type AssetDefinition, quarantineKey } from "../define/asset.js";
import { ExternalTable } from "../delta/external-table.js";
import type { Table } from "../delta/table.js";
import type { Timeline } from "../delta/versions.js";
import { MedallionError } from "../errors.js";
import { advisedCommand } from "../plan/advised-command.js";
import type { Project } from "./project.js";

/** An asset's table, or the one of that key, as it stands. Its past is read from there. */
export async function timelineOf(project: Project, of: AssetDefinition | string): Promise<Timeline> {
  const [key, table] = typeof of === "string" ? [of, project.table(of)] : [of.key, project.tableOf(of)];
  const latest = await table.refresh();
  if (latest && table instanceof ExternalTable) return { key, root: project.lake, table, latest };
  if (latest && !project.isFromMain(key, latest)) return { key, root: project.writeRoot, table, latest };
  const inMain = await mainTimeline(project, key);
  if (inMain) return inMain;
  const message = `${key} has not been built in ${project.writeRoot.location}. Run "${advisedCommand(`materialize ${key}`, project.branch)}".`;
  throw new MedallionError("TABLE_NOT_FOUND", message);
}

/** The quarantine table in the same place as its owner: main's, or the branch's. */
export function quarantineOf(
  project: Project,
  asset: AssetDefinition,
  { root }: Timeline,
): Omit<Timeline<Table>, "latest"> {
  const key = quarantineKey(asset);
  return { key, root, table: root === project.lake ? project.mainTable(key) : project.table(key) };
}

/** Main's table, whether or not the project's branch has one of its own. */
export async function mainTimeline(project: Project, key: string): Promise<Timeline | undefined> {
  const table = project.mainTable(key);
  const latest = await table.refresh();
  return latest && { key, root: project.lake, table, latest };
}
