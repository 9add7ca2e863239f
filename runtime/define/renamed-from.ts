import { MedallionError } from "../errors.js";
import type { AssetDefinition } from "./asset.js";
import { refuse } from "./validation.js";

export function defineRenamedFrom(given: unknown, key: string): string | undefined {
  if (given === undefined) return undefined;
  if (typeof given !== "string" || !/^(bronze|silver|gold)\.[A-Za-z]\w{0,127}$/.test(given)) {
    refuse(`renamedFrom has to be the asset's former key, with its layer, as "bronze.orders".`);
  }
  if (given === key) refuse("renamedFrom names the asset itself. Give the key that it had before.");
  if (given.toLowerCase() === key.toLowerCase()) {
    refuse("renamedFrom differs from its key only in case, which some file systems ignore. Go through a third name.");
  }
  return given;
}

/** Each old table has to have one owner. */
export function expectDistinctRenames(assets: readonly AssetDefinition[]): void {
  const declared = new Set(assets.map(({ key }) => key.toLowerCase()));
  const takers = new Map<string, string>();
  for (const { key, renamedFrom } of assets) {
    if (renamedFrom === undefined) continue;
    const old = renamedFrom.toLowerCase();
    if (declared.has(old)) {
      const message = `it is renamed from ${renamedFrom}, which is still declared. Remove that declaration. To use the name again, run the rename first, and then remove renamedFrom.`;
      throw new MedallionError("DEFINITION_INVALID", message, { asset: key });
    }
    if (takers.has(old)) {
      const message = `it is renamed from ${renamedFrom}, and so is ${takers.get(old)}. Only one can take its rows: remove renamedFrom from the other.`;
      throw new MedallionError("DEFINITION_INVALID", message, { asset: key });
    }
    takers.set(old, key);
  }
}
