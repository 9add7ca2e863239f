import type { AssetDefinition } from "../../define/asset.js";
import { infersColumns } from "../../define/inferred.js";
import { takesColumnsFromRows } from "../../define/python-file.js";
import { codeId } from "../../project/code-version/code-version.js";
import type { Project } from "../../project/project.js";

const followers = new WeakMap<AssetDefinition, boolean>();

/** Whether its columns follow from a table that only a step can give columns to, and so may change during a run. */
function followsBuiltColumns(asset: AssetDefinition): boolean {
  const isKnownOnceBuilt = ({ tableColumns, body }: AssetDefinition): boolean =>
    !tableColumns && body.kind !== "external";
  const follows =
    followers.get(asset) ??
    (takesColumnsFromRows(asset) ||
      (infersColumns(asset) &&
        asset.inputs.some((input) => isKnownOnceBuilt(input.asset) || followsBuiltColumns(input.asset))));
  followers.set(asset, follows);
  return follows;
}

/**
 * What a run and its workers have to agree on. A step infers its own columns afresh. Those of its inputs count, since a
 * file that changes after they were built would give them columns that their tables do not have.
 */
export function jobCode(project: Project, asset: AssetDefinition): string {
  const code = project.codeOf(asset);
  const inferredInputs = asset.inputs
    .filter((input) => infersColumns(input.asset) && !followsBuiltColumns(input.asset))
    .map((input) => codeId(project.codeOf(input.asset)));
  return [codeId(infersColumns(asset) ? { ...code, columns: {} } : code), ...inferredInputs].join();
}
