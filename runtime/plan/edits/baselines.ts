import { isObserved, keepsBuiltRows } from "../../define/asset.js";
import type { LedgerEntry } from "../../ledger/ledger.js";
import { comparedLoad } from "../earlier-loads.js";
import type { AssetFacts } from "../facts.js";
import { lacksSqlBaseline } from "../sql-reads.js";

/**
 * What a kept partition's entry has nothing to compare with: a first `observe`, a new parameter or a new dependency. A
 * run records their present values, so that a later change shows.
 */
export function lacksBaseline(own: AssetFacts, key: string, entry: LedgerEntry): boolean {
  const { asset, ledger, code } = own;
  if (lacksSqlBaseline(own, entry)) return true;
  if (!keepsBuiltRows(asset)) return false;
  const hasNewParameter = Object.keys(asset.params).some((name) => !Object.hasOwn(entry.params, name));
  const hasOtherRules = asset.inputs.length > 0 && ledger?.codes.get(entry.code)?.rules !== code.rules;
  return hasNewParameter || hasOtherRules || lacksToken(own, key, entry) || lacksInput(own, key, entry);
}

export const lacksToken = (own: AssetFacts, key: string, entry: LedgerEntry): boolean =>
  isObserved(own.asset) && comparedLoad(own, key, entry).token === undefined;

/** Whether the load that counts is an earlier one, from before a dependency had its present name. */
export function lacksInput(own: AssetFacts, key: string, entry: LedgerEntry): boolean {
  const load = comparedLoad(own, key, entry);
  return load !== entry && own.asset.inputs.some(({ alias, added }) => !added && !Object.hasOwn(load.inputs, alias));
}

/** Whether the table has yet to be told of a new nullable column, or of one that is now nullable. */
export function lacksColumns({ asset, storedShape }: AssetFacts): boolean {
  const stored = new Map(storedShape?.().columns.map((column) => [column.name, column]));
  return (asset.tableColumns ?? []).some(({ name, nullable }) => nullable && !stored.get(name)?.nullable);
}
