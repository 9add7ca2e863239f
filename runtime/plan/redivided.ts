import { accumulates } from "../define/asset.js";
import { MedallionError } from "../errors.js";
import type { Rules } from "../ledger/rules.js";
import { advisedCommand } from "./advised-command.js";
import type { Judge } from "./causes.js";
import { builtRules, isIrreplaceable } from "./edits/code-change.js";
import { hasSameInstants } from "./edits/rules-change.js";
import { type AssetFacts, type Facts, factsOf } from "./facts.js";

/*
 * A reader's slice goes by its input's declared partitions. While the stored rows are still divided in another way, a
 * slice may be empty only for that reason, and a step that read it would drop rows or forget how far it had read.
 */

/** A key that has left the set is never built again, so its old time zone does not count. */
function isMoved({ code, partitions }: AssetFacts, key: string, { column, periods }: Rules): boolean {
  const now = code.declared as Rules;
  if (column !== now.column || periods?.[0] !== now.periods?.[0]) return true;
  if (!periods || !now.periods || periods[1] === now.periods[1] || partitions.indexOf(key) < 0) return false;
  return !hasSameInstants(key, periods[0], periods[1], now.periods[1]);
}

/** Undefined unless the table is declared with other partitions than its rows are stored in. */
export function redivisionOf(own: AssetFacts): { readonly isIrreplaceable: boolean } | undefined {
  for (const [key, { entry }] of own.ledger?.partitions ?? []) {
    const before = entry && builtRules(own, entry);
    if (before && isMoved(own, key, before)) return { isIrreplaceable: isIrreplaceable(own.asset, entry, before) };
  }
  return undefined;
}

/** For a run that has no step of such an input. In any other, the reader's step waits for the input's. */
export function expectInputsDividedAsStored(facts: Facts, own: AssetFacts, judge: Judge, key: string): void {
  const entry = own.ledger?.partitions.get(key)?.entry;
  if (!entry) return;
  for (const { input, keys } of judge.slices(key)) {
    if (keys.length > 0 || !judge.lastRead(input, entry)?.slice) continue;
    const redivision = redivisionOf(factsOf(facts, input.asset));
    if (!redivision || !(redivision.isIrreplaceable || accumulates(own.asset.write))) continue;
    const command = advisedCommand(`materialize ${input.asset.key}`, facts.branch);
    throw new MedallionError(
      "ROWS_AT_RISK",
      `${input.asset.key} is declared with another partitioning than its rows have, which hides those that were read from it. Undo that edit, or first run "${command}".`,
    );
  }
}
