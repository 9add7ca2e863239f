import { accumulates } from "../../define/asset.js";
import { infersColumns } from "../../define/inferred.js";
import { sqlNames } from "../../define/sql-tokens.js";
import type { Assessment } from "../staleness.js";
import { builtRules, isIrreplaceable } from "./code-change.js";
import { compareShapes } from "./shape-change.js";

/**
 * Whether a partitioned overwrite is built from scratch unasked, since its inferred columns no longer fit its table.
 * That is safe only where each stored partition can be made again, and is among the `keys` that this run builds.
 */
export function rebuildsForColumns({ facts, causes }: Assessment, keys: readonly string[]): boolean {
  const { asset, ledger, storedShape } = facts;
  const { body } = asset;
  if (!infersColumns(asset) || asset.columnsProblem || !asset.partitions || accumulates(asset.write)) return false;
  if (!ledger || !storedShape || causes.size === 0) return false;
  if (body.kind !== "sql" || sqlNames(body.text).has("self")) return false;
  const { losses, rewrites } = compareShapes(asset, storedShape());
  if (losses.length + rewrites.length === 0) return false;
  const wanted = new Set(keys);
  return [...ledger.partitions].every(([key, { entry }]) => {
    const isBuiltAgain = wanted.has(key) && causes.get(key)?.some(({ kind }) => kind === "code");
    return entry && isBuiltAgain && !isIrreplaceable(asset, entry, builtRules(facts, entry));
  });
}
