import { type Asset, type AssetDefinition, tableDefinitionOf } from "./asset.js";
import { refuse } from "./validation.js";

/** A dependency that shows only the rows which its reader has not had yet. */
export interface Added<A extends Asset = Asset> {
  /** The asset that is read. */
  readonly asset: A;
  /** Marks it as made by `added()`. */
  readonly added: true;
}

/**
 * In `deps` of an asset that appends or merges: the rows added to `asset` since it was last read, each exactly once.
 *
 * @example
 * silver("order_log", { deps: { raw: added(raw) }, write: "append", sql: "select id, amount from raw" });
 */
export function added<A extends Asset>(asset: A): Added<A> {
  tableDefinitionOf(asset, "added()'s asset");
  return { asset, added: true };
}

/** Refuses what would take the new rows of an input for all of them. */
export function expectAccumulating({ inputs, write, checks }: AssetDefinition): void {
  for (const { alias } of inputs.filter((input) => input.added)) {
    const only = `"${alias}" gives only the rows that were added`;
    if (["overwrite", "ignore", "error"].includes(write.mode))
      refuse(`${only}, so write has to be "append", "append-new", merge, replace or history, and not "${write.mode}".`);
    if ("keys" in write && write.deleteMissing) refuse(`${only}, so deleteMissing would delete all the earlier ones.`);
    const lookUp = checks.find((check) => check.kind === "references" && check.alias === alias);
    if (lookUp)
      refuse(`${only}, so check "${lookUp.name}" cannot look in it. Add the asset to deps again, without added().`);
  }
}
