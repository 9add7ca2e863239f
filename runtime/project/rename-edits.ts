import type { AssetDefinition } from "../define/asset.js";
import type { TableState } from "../delta/table-state.js";
import { advisedCommand } from "../plan/advised-command.js";
import type { Project } from "./project.js";
import { type Renames, renamedTo } from "./renames.js";
import { tableRows } from "./table-scan.js";

export interface RenameEdit {
  readonly result: "migrate" | "refuse";
  readonly message: string;
  /** On a branch, where only main's table has yet to move. */
  readonly awaitsPromotion?: boolean;
}

/** The assets that a request builds from scratch. */
export function discardedBy(request: {
  readonly selected: readonly AssetDefinition[];
  readonly options: { readonly fromScratch?: boolean | undefined };
}): readonly AssetDefinition[] {
  return request.options.fromScratch ? request.selected : [];
}

async function rowsIn(project: Project, renames: Renames, key: string, state: TableState | undefined): Promise<string> {
  const rows = await tableRows(project, renames.folder(key), state);
  return `${rows.toLocaleString("en-US")} ${rows === 1 ? "row" : "rows"}`;
}

async function pendingEdit(project: Project, renames: Renames, key: string): Promise<RenameEdit | undefined> {
  const rename = renames.pending(key);
  if (!rename) return undefined;
  const { from, old, present, obstacle } = rename;
  const rows = await rowsIn(project, renames, from, old);
  if (obstacle === "elsewhere") {
    const to = renamedTo(from, old);
    const message = `${from} has been renamed to ${to} already, with its ${rows}. Declare renamedFrom: "${to}" to take them over, or remove renamedFrom to start empty.`;
    return { result: "refuse", message };
  }
  if (obstacle === "taken") {
    const message = `it has ${await rowsIn(project, renames, key, present)} of its own, which the ${rows} of ${from} would replace. Remove renamedFrom to keep both tables, or move ${renames.folder(key).storage.location} out of the lake first.`;
    return { result: "refuse", message };
  }
  const awaitsPromotion = renames !== project.renames;
  const when = awaitsPromotion ? " when the branch is promoted" : "";
  return { result: "migrate", awaitsPromotion, message: `it is renamed from ${from}${when}, and keeps its ${rows}` };
}

/** What a run would do about the asset's name. `state` is that of its table. It only reads. */
export async function renameEdit(
  project: Project,
  { key, body }: AssetDefinition,
  state: TableState | undefined,
): Promise<RenameEdit | undefined> {
  if (body.kind === "external") return undefined;
  const inMain = await pendingEdit(project, project.mainRenames, key);
  if (inMain?.result === "refuse") return inMain;
  const pending = (await pendingEdit(project, project.renames, key)) ?? inMain;
  const to = renamedTo(key, state);
  if (pending || to === undefined || project.isFromMain(key, state)) return pending;
  const startOver = advisedCommand(`materialize ${key} --from-scratch`, project.branch);
  const message = `its table was renamed to ${to}, with its ${await rowsIn(project, project.renames, key, state)}. Declare renamedFrom: "${to}" to take them back, or run "${startOver}" to start an empty table under this name.`;
  return { result: "refuse", message };
}

/** The same for several assets, leaving out those with nothing to say. Those in `discarded` may start empty. */
export async function plannedRenames(
  project: Project,
  assets: readonly AssetDefinition[],
  discarded: readonly AssetDefinition[] = [],
): Promise<(RenameEdit & { readonly asset: string })[]> {
  const edits = assets.map(async (asset) => {
    const isRead = asset.body.kind !== "external" && !discarded.includes(asset);
    const edit = await renameEdit(project, asset, isRead ? await project.table(asset.key).refresh() : undefined);
    return edit ? [{ asset: asset.key, result: edit.result, message: edit.message }] : [];
  });
  return (await Promise.all(edits)).flat();
}
