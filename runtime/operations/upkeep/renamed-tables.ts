import { quarantineKeyOf } from "../../define/asset.js";
import { hasMoved } from "../../delta/move-table.js";
import { moveHorizon, pinnedVersions } from "../../delta/pins.js";
import { FILE_RETENTION, retentionAsked } from "../../delta/table-retention.js";
import type { TableState } from "../../delta/table-state.js";
import type { Project } from "../../project/project.js";
import { renamedTo } from "../../project/renames.js";
import { storedKeys } from "../../project/undeclared-tables.js";
import type { TableOutcome } from "./targets.js";
import { totalSize } from "./targets.js";
import type { TableTally } from "./vacuum-table.js";

async function isAnyMoving(project: Project): Promise<boolean> {
  for (const key of await storedKeys(project)) {
    const table = project.renames.folder(key);
    const state = await table.refresh().catch(() => undefined);
    if (state && renamedTo(key, state) !== undefined && !(await hasMoved(table, state))) return true;
  }
  return false;
}

/** A retention that cannot be read keeps everything. */
function keptFrom({ metaData }: TableState): number {
  try {
    return Date.now() - retentionAsked(metaData, FILE_RETENTION);
  } catch {
    return -Infinity;
  }
}

/**
 * Removes the data files that tables renamed before `cutoff` have left in their old folders, unless a branch links them.
 * The old log stays, since it is what stops a writer that has the old name.
 */
export async function vacuumRenamed(
  project: Project,
  cutoff: number,
  dryRun: boolean,
): Promise<(TableOutcome & TableTally)[]> {
  const { renames, writeRoot } = project;
  const graph = await project.graph();
  const outcomes: (TableOutcome & TableTally)[] = [];
  const keys = (await storedKeys(project)).filter((key) => !graph.find(key));
  // A table that is on its way back to a former folder counts on the files that are still there.
  if (keys.length === 0 || (await isAnyMoving(project))) return outcomes;
  for (const key of keys) {
    const table = renames.folder(key);
    const state = await table.refresh().catch(() => undefined);
    if (!state || renamedTo(key, state) === undefined || !(await hasMoved(table, state))) continue;
    const [closing] = await table.log.read(state.version, 1);
    if ((closing?.parse().info.timestamp ?? Infinity) > Math.min(cutoff, keptFrom(state))) continue;

    if (!dryRun) await moveHorizon(table.storage, { table: state.table, version: state.version + 1 });
    const pins = (await pinnedVersions(writeRoot, key)).filter((pin) => pin.table === state.table);
    const heldBy = [...new Set(pins.map(({ holder }) => holder))].sort();
    for (const each of [key, quarantineKeyOf(key)]) {
      const storage = writeRoot.child(each.replace(".", "/"));
      const data = (await storage.walk()).filter(({ name }) => !/^_(delta_log|medallion)\//.test(name));
      if (data.length === 0) continue;
      const files = heldBy.length > 0 ? [] : data;
      const removed = files.map(({ name }) => name).sort();
      if (!dryRun) await storage.removeFiles(removed);
      const bytes = totalSize(files);
      outcomes.push({ key: each, oldestVersion: null, heldBy, dataFiles: files.length, logFiles: 0, bytes, removed });
    }
  }
  return outcomes;
}
