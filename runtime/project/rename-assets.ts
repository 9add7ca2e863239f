import type { AssetDefinition } from "../define/asset.js";
import { LOST_RACE, retryLostRaces } from "../delta/commit-loop.js";
import { closeForMove, finishMove, hasMoved, removeLog } from "../delta/move-table.js";
import { pinnedVersions } from "../delta/pins.js";
import { MedallionError } from "../errors.js";
import type { Project } from "./project.js";
import { plannedRenames } from "./rename-edits.js";
import { renamedTo } from "./renames.js";

/** Finishes the move of the table under `key`, if one was begun and cut short. True if there was one. */
async function finishBegunMove({ renames, staging }: Project, key: string): Promise<boolean> {
  const from = renames.folder(key);
  const state = await from.refresh();
  const to = renamedTo(key, state);
  if (!state || to === undefined || (await hasMoved(from, state))) return false;
  await finishMove({ root: renames.root, from, to: renames.folder(to), spare: () => staging.path("") }, state);
  return true;
}

/** Frees a key whose table has been renamed, for a new table. */
async function freeKey({ renames }: Project, key: string): Promise<void> {
  const table = renames.folder(key);
  const state = await table.refresh();
  if (!state || renamedTo(key, state) === undefined) return;
  const pin = (await pinnedVersions(renames.root, key)).find((each) => each.table === state.table);
  if (pin) {
    const message = `${pin.holder} still reads the files that its renamed table left here. Drop that branch first, or choose another name.`;
    throw new MedallionError("ROWS_AT_RISK", message, { asset: key });
  }
  await removeLog(table, (found) => found.table === state.table && found.version === state.version);
}

async function moveTable(project: Project, key: string): Promise<void> {
  const { renames } = project;
  await retryLostRaces(key, async () => {
    await renames.refresh();
    const rename = renames.pending(key);
    if (!rename || rename.obstacle) return;
    const { from, old, present } = rename;
    if (renamedTo(from, old) === undefined) {
      const replaces = present?.table === old.table ? undefined : present;
      const renamed = { from, to: key, replaces: replaces && { table: replaces.table, version: replaces.version } };
      if (!(await closeForMove(renames.folder(from), old, renamed))) return LOST_RACE;
    }
    await finishBegunMove(project, from);
    return undefined;
  });
}

async function expectNoneRefused(
  project: Project,
  assets: readonly AssetDefinition[],
  discarded: readonly AssetDefinition[],
): Promise<void> {
  const refused = (await plannedRenames(project, assets, discarded)).find(({ result }) => result === "refuse");
  if (refused) throw new MedallionError("ROWS_AT_RISK", refused.message, { asset: refused.asset });
}

/**
 * Carries out these assets' renames, in the place where the project writes. True if there were any.
 * `discarded` are those that are to be built from scratch.
 */
export async function renameAssets(
  project: Project,
  all: readonly AssetDefinition[],
  discarded: readonly AssetDefinition[] = [],
): Promise<boolean> {
  const assets = all.filter(({ body }) => body.kind !== "external");
  // Once a table is closed its move can only go forward, whatever the code now says.
  const resumed = assets.map(async ({ key, renamedFrom }) => {
    const isClosed = renamedTo(key, await project.table(key).refresh()) !== undefined;
    const keys = renamedFrom === undefined ? (isClosed ? [key] : []) : [renamedFrom, key];
    let any = false;
    for (const each of keys) if (await finishBegunMove(project, each)) any = true;
    return any;
  });
  const wasResumed = (await Promise.all(resumed)).includes(true);
  await project.locateTables();
  await expectNoneRefused(project, assets, discarded);
  const due = assets.filter(({ key }) => project.renames.pending(key));
  for (const { key } of due) await moveTable(project, key);
  for (const { key } of assets.filter((asset) => discarded.includes(asset))) await freeKey(project, key);
  if (due.length === 0) return wasResumed;
  await project.locateTables();
  // Another process may have put rows under a new key meanwhile.
  await expectNoneRefused(project, due, []);
  return true;
}
