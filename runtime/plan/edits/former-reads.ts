import type { AssetDefinition } from "../../define/asset.js";
import type { CodeVersion, InputRead, LedgerEntry } from "../../ledger/ledger.js";

/**
 * The `formerReads` of the entry that follows `entry`, which `built` made, and that has read `inputs`. With them, a
 * dependency that is taken out and put back goes on where it was.
 */
export function formerReadsAfter(
  asset: AssetDefinition,
  entry: LedgerEntry,
  built: CodeVersion | undefined,
  inputs: LedgerEntry["inputs"],
): InputRead[] | undefined {
  const dropped = Object.entries(built?.declared?.inputs ?? {})
    .filter(([, [key, window]]) => window === "added" && !asset.inputs.some((input) => input.asset.key === key))
    .flatMap(([alias]) => entry.inputs[alias] ?? []);
  const stillRead = new Set(Object.values(inputs).map(({ table }) => table));
  const former = [...dropped, ...(entry.formerReads ?? [])].filter(
    ({ table }) => table !== null && !stillRead.has(table),
  );
  return former.length > 0 ? former : undefined;
}
