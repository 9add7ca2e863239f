import { accumulates } from "../define/asset.js";
import { MedallionError } from "../errors.js";
import type { Rules } from "../ledger/rules.js";
import { advisedCommand } from "./advised-command.js";
import type { Judge, Slice } from "./causes.js";
import { builtRules, isIrreplaceable } from "./edits/code-change.js";
import { hasSameInstants } from "./edits/rules-change.js";
import { differsInColumns } from "./edits/table-edit.js";
import { type AssetFacts, type Facts, factsOf } from "./facts.js";

/*
 * A reader takes its slice by its input's declaration, which the stored rows may not follow yet. Mostly the slice's own
 * steps see to that first. But a slice that is empty, or has only keys that left the set, has no steps.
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

function hasOtherColumns({ asset, storedShape }: AssetFacts): boolean {
  if (!storedShape || !asset.tableColumns || asset.body.kind === "external") return false;
  return differsInColumns(asset, storedShape());
}

export const hasNoDeclaredKey = ({ partitions }: AssetFacts, { keys }: Slice): boolean =>
  keys.every((key) => partitions.indexOf(key) < 0);

export const isStoredOtherwise = (input: AssetFacts): boolean =>
  redivisionOf(input) !== undefined || hasOtherColumns(input);

/** For a run that has no step of such an input. In any other, the reader's step waits for the input's. */
export function expectInputsAsDeclared(
  facts: Facts,
  own: AssetFacts,
  judge: Judge,
  key: string,
  keepsRows: boolean,
): void {
  const entry = keepsRows ? own.ledger?.partitions.get(key)?.entry : undefined;
  for (const slice of judge.slices(key)) {
    const input = factsOf(facts, slice.input.asset);
    if (!hasNoDeclaredKey(input, slice)) continue;
    const advice = `Undo that edit, or first run "${advisedCommand(`materialize ${input.asset.key}`, facts.branch)}".`;
    if (slice.keys.length > 0 && hasOtherColumns(input))
      throw new MedallionError(
        "SCHEMA_CHANGED",
        `${input.asset.key} is declared with other columns than its rows have. ${advice}`,
      );

    // A step over the empty slice would drop rows, or forget how far it had read.
    const wasEmptied = slice.keys.length === 0 && entry && judge.lastRead(slice.input, entry)?.slice;
    const redivision = wasEmptied ? redivisionOf(input) : undefined;
    if (redivision && (redivision.isIrreplaceable || accumulates(own.asset.write))) {
      const message = `${input.asset.key} is declared with another partitioning than its rows have, which hides those that were read from it.`;
      throw new MedallionError("ROWS_AT_RISK", `${message} ${advice}`);
    }
  }
}
