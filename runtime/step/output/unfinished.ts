import type { TableState } from "../../delta/table-state.js";
import type { CodeVersion, Delivered } from "../../ledger/ledger.js";
import { committerOf } from "../committer.js";
import { StartAgain } from "../start-again.js";
import type { Survey } from "../survey.js";

/**
 * Notes in the ledger that a delivery is about to begin, and gives the ledger as it then stands. Without the note, an
 * output would be current once a change is undone, though the other side may hold some or all of that change.
 */
export async function noteUnfinished(
  { project, asset, request, state, record }: Survey,
  { basis, key }: Pick<Delivered, "basis" | "key">,
  signal: AbortSignal,
): Promise<TableState | undefined> {
  // A partition with no entry stays missing until a delivery succeeds.
  if (!record?.entry || asset.destination?.observesContent) return state;
  const { code, dataVersion: _, delivered, ...entry } = record.entry;
  if (delivered?.unfinished && delivered.key === key) return state;
  const version = await committerOf(project, asset).submitNow({
    asset,
    request,
    found: state,
    readWholeTable: false,
    code: state?.codes.get(code) as CodeVersion,
    entry: { ...entry, delivered: { ...delivered, basis, key, unfinished: true } },
    files: undefined,
    quarantine: undefined,
    signal,
  });
  if (version === undefined) throw new StartAgain("another process ran the output first");
  return project.table(asset.key).refresh();
}
