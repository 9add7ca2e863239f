import type { AssetDefinition } from "../../define/asset.js";
import { lastChange } from "../../delta/log-base.js";
import { readableState } from "../../delta/versions.js";
import type { Project } from "../../project/project.js";
import { timelineOf } from "../../project/timeline.js";
import type { Side } from "./tables.js";

/** Without `to`, the latest. Without `from`, the version before `to`; or with neither, before the last change of rows. */
export async function versionSides(
  project: Project,
  asset: AssetDefinition,
  from: number | undefined,
  to: number | undefined,
): Promise<[Side, Side]> {
  const timeline = await timelineOf(project, asset);
  const { table, latest } = timeline;
  const side = async (version: number): Promise<Side> => ({
    branch: timeline.root === project.lake ? null : (project.branch ?? null),
    table,
    state: version < 0 ? undefined : await readableState(timeline, version),
  });
  const later = await side(to ?? latest.version);
  return [await side(from ?? (to ?? (await lastChange(table.log, latest.table, latest.version)).version) - 1), later];
}
