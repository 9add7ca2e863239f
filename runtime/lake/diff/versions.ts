import type { AssetDefinition } from "../../define/asset.js";
import { changedFiles } from "../../delta/actions.js";
import { commitsBackFrom, readableState, type Timeline } from "../../delta/versions.js";
import type { Project } from "../../project/project.js";
import { timelineOf } from "../../project/timeline.js";
import type { Side } from "./tables.js";

/** The last version that changed rows, past compactions and runs that found nothing new. */
async function lastChange({ table, latest }: Timeline): Promise<number> {
  let version = latest.version;
  for await (const commit of commitsBackFrom(table.log, version)) {
    version = commit.version;
    if (changedFiles(commit).length > 0) break;
  }
  return version;
}

/** Without `to`, the latest. Without `from`, the version before `to`; or with neither, before the last change of rows. */
export async function versionSides(
  project: Project,
  asset: AssetDefinition,
  from: number | undefined,
  to: number | undefined,
): Promise<[Side, Side]> {
  const timeline = await timelineOf(project, asset);
  const side = async (version: number): Promise<Side> => ({
    branch: timeline.lake === project.home ? null : (project.branch ?? null),
    table: timeline.table,
    state: version < 0 ? undefined : await readableState(timeline, version),
  });
  const later = await side(to ?? timeline.latest.version);
  return [await side(from ?? (to ?? (await lastChange(timeline))) - 1), later];
}
