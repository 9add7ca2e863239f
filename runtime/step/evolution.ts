import { type AssetDefinition, isOutput } from "../define/asset.js";
import { stableJson } from "../define/digest.js";
import { storedShapeOf } from "../delta/table-shape.js";
import type { TableState } from "../delta/table-state.js";
import { MedallionError } from "../errors.js";
import { schemeOf } from "../ledger/rules.js";
import { advisedCommand } from "../plan/advised-command.js";
import { compareShapes } from "../plan/edits/shape-change.js";
import { isWholeOverwrite } from "../plan/edits/table-edit.js";
import type { StepRequest } from "./step-types.js";

/** What stands between the stored table and the declared one, beyond new nullable columns and loosened ones. */
function obstacles(asset: AssetDefinition, state: TableState): string[] {
  const { losses, rewrites } = compareShapes(asset, storedShapeOf(state));
  return [...losses, ...rewrites];
}

export function fitsTable(asset: AssetDefinition, state: TableState | undefined): boolean {
  return !state || obstacles(asset, state).length === 0;
}

/** Whether the whole table has to give way for the declared one. Refuses where that would lose rows unasked. */
export function mustReplace(
  asset: AssetDefinition,
  state: TableState | undefined,
  fromScratch: StepRequest["fromScratch"],
  branch: string | undefined,
): boolean {
  // An output's ledger starts again once its keys mean something else.
  if (isOutput(asset)) return state !== undefined && stableJson(state.scheme) !== stableJson(schemeOf(asset));
  const found = state ? obstacles(asset, state) : [];
  if (found.length === 0) return false;
  if (fromScratch === "table" || isWholeOverwrite(asset)) return true;
  const command = advisedCommand(`materialize ${asset.key} --from-scratch`, branch);
  const advice = `Undo the change, or discard its rows with "${command}"${fromScratch ? " and no --partitions" : ""}.`;
  throw new MedallionError(
    "SCHEMA_CHANGED",
    `the stored table does not fit the declaration: ${found.join("; ")}. ${advice}`,
  );
}
