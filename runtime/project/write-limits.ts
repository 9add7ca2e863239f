import type { AssetDefinition } from "../define/asset.js";
import type { MetaData } from "../delta/actions.js";
import { constraintsOf } from "../delta/constraints/constraints.js";
import { appendOnlyMessage, type Refusal, refusalOf } from "../delta/refusals.js";
import { declaredShape, reshape } from "../delta/table-shape.js";
import type { TableState } from "../delta/table-state.js";
import { isOn } from "../delta/writer-features.js";
import type { WriteLimit } from "../plan/write-limit.js";
import type { Project } from "./project.js";

/** As far as the table's rules go, its metadata once the asset has been built. */
export function declaredMetaData(asset: AssetDefinition, state: TableState): MetaData {
  const hasRules = constraintsOf(state.metaData).length > 0 || isOn(state.metaData, "delta.enableChangeDataFeed");
  return (hasRules ? reshape(state, declaredShape(asset)).metaData : undefined) ?? state.metaData;
}

/** Why no build of this asset can be committed. */
export function refusalFor(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
): Refusal | undefined {
  if (!state || asset.body.kind === "external") return undefined;
  const { place } = project.table(asset.key).holderOf(state);
  const refusal = refusalOf({ ...place, key: asset.key }, state.protocol, declaredMetaData(asset, state));
  // A branch switches nothing off in main's table.
  return refusal && project.isFromMain(asset.key, state) ? { ...refusal, isRemovable: false } : refusal;
}

/** What the planner is told of the rules that other writers have set on the asset's table. */
export function writeLimitOf(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
): WriteLimit | undefined {
  const refusal = refusalFor(project, asset, state);
  if (refusal) return { kind: refusal.isRemovable ? "removable" : "fixed", message: refusal.message };
  if (!state || asset.body.kind === "external" || project.isFromMain(asset.key, state)) return undefined;
  if (!isOn(state.metaData, "delta.appendOnly")) return undefined;
  return { kind: "append-only", message: appendOnlyMessage(project.table(asset.key).place) };
}
