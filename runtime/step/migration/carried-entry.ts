import type { AssetDefinition } from "../../define/asset.js";
import { accumulates, keepsBuiltRows } from "../../define/asset.js";
import type { Json } from "../../define/body.js";
import { readsEarlier } from "../../define/earlier.js";
import { isRecord } from "../../define/validation.js";
import { lateColumnsOf } from "../../ledger/late-columns.js";
import type { CodeVersion, LedgerEntry } from "../../ledger/ledger.js";
import type { Rules } from "../../ledger/rules.js";
import { withRules } from "../../ledger/rules.js";
import { builtRules } from "../../plan/edits/code-change.js";
import type { AssetFacts } from "../../plan/facts.js";
import { codeId } from "../../project/code-version/code-version.js";
import type { CarriedRows } from "./carry-rows.js";

/** Several partitions' entries as that of one. What they observed and read says nothing about it, so it gets new baselines. */
export function joinedEntry(entries: readonly LedgerEntry[]): LedgerEntry | undefined {
  const newest = entries.toSorted((a, b) => a.at - b.at).at(-1);
  if (!newest) return undefined;
  const memories = entries.map(({ memory }) => memory).filter(isRecord);
  const sum = (count: "rows" | "quarantined"): number => entries.reduce((total, entry) => total + entry[count], 0);
  const { code, params, run, at, dataVersion, lateColumns } = newest;
  const memory = memories.length > 0 ? (Object.assign({}, ...memories) as Json) : undefined;
  return {
    code,
    params,
    run,
    at,
    dataVersion,
    lateColumns,
    memory,
    memoryLost: entries.some(({ memoryLost }) => memoryLost) || undefined,
    withdrawn: entries.some(({ withdrawn }) => withdrawn) || undefined,
    inputs: {},
    rows: sum("rows"),
    quarantined: sum("quarantined"),
    olderCode: true,
  };
}

/** Why the body has to run after the migration, if it does. */
function runDueAfter(
  { asset }: AssetFacts,
  entry: LedgerEntry,
  before: Rules | undefined,
  hasNewChecks: boolean,
): string | undefined {
  const { write } = asset;
  if (keepsBuiltRows(asset)) return undefined;
  const didDelete = before !== undefined && "keys" in before.write && before.write.deleteMissing;
  if ("keys" in write && write.deleteMissing && !didDelete) return "deleteMissing is now on";
  // Only the source can say whether a quarantined row is still the latest of its kind.
  const mayPassNow = hasNewChecks && entry.quarantined > 0 && ("keys" in write || write.mode === "append-new");
  return mayPassNow ? "the checks changed, and may let quarantined rows in" : undefined;
}

/**
 * An entry, and its code, once a migration has brought the columns, the checks and the write mode up to date. The body,
 * the version and the dependencies stay as they were, since the body did not run.
 */
export function carriedEntry(
  own: AssetFacts,
  entry: LedgerEntry,
  isJoined: boolean,
): { code: CodeVersion; entry: LedgerEntry } {
  const { asset, code: present } = own;
  const built = own.ledger?.codes.get(entry.code) ?? { ...present, body: "" };
  const before = builtRules(own, entry);
  const rules = present.declared as Rules;
  const { columns, volatile, checks } = present;
  const code = withRules(
    { ...built, columns, volatile, checks },
    { ...rules, inputs: isJoined ? {} : (before ?? rules).inputs },
  );
  const late = lateColumnsOf(entry, built, own.storedShape?.().columns ?? [], asset.columns);
  // Each edit that adds columns adds one item to the list.
  const lacksValues = entry.rows > 0 && late.length > (entry.lateColumns?.length ?? 0);
  return {
    code,
    entry: {
      ...entry,
      code: codeId(code),
      fingerprint: undefined,
      seen: undefined,
      lateColumns: accumulates(asset.write) && late.length > 0 ? late : undefined,
      olderCode: entry.olderCode || lacksValues || undefined,
      runDue: entry.runDue ?? runDueAfter(own, entry, before, built.checks !== checks),
    },
  };
}

/** What the readers of a partition have to know once a migration has set rows aside, or let some in. */
export function marksOfMovedRows(
  asset: AssetDefinition,
  before: LedgerEntry,
  { lostRows, readmitted, quarantine }: CarriedRows,
  run: string,
): Pick<LedgerEntry, "withdrawn" | "returns" | "rowsRun"> {
  const hasReadmitted = readmitted.length > 0;
  const isQuarantineEmptied = quarantine.replace && quarantine.files.length === 0;
  // Where built rows are kept, running the later partitions again would fetch or add their rows again.
  const outdatesLater = (lostRows || hasReadmitted) && readsEarlier(asset) && !keepsBuiltRows(asset);
  return {
    withdrawn: (lostRows && quarantine.files.length > 0) || (before.withdrawn && !isQuarantineEmptied) || undefined,
    returns: before.withdrawn && hasReadmitted ? (before.returns ?? 0) + 1 : before.returns,
    rowsRun: outdatesLater ? run : before.rowsRun,
  };
}
