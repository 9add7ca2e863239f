import { readsEarlier } from "../define/earlier.js";
import { totalRows } from "../engines/duckdb/parquet-write.js";
import type { CodeVersion, LedgerEntry } from "../ledger/ledger.js";
import { isSameBody } from "../ledger/ledger.js";
import type { Judge } from "../plan/causes.js";
import { loadsUpTo } from "../plan/earlier-loads.js";
import { rowsRunOf } from "../plan/earlier-reads.js";
import { formerReadsAfter } from "../plan/edits/former-reads.js";
import type { Decision } from "./decide.js";
import { lateColumnsIn } from "./new-rows-only.js";
import type { Prepared } from "./prepare.js";
import type { Proposal } from "./proposal.js";
import type { Step } from "./step-types.js";

/** What other code made stays for as long as the body does not give those rows again. */
function keepsOlderRows(
  { project, asset, record, state }: Step,
  { keepsEarlierRows }: Prepared,
  judge: Judge,
  key: string,
): boolean {
  const entry = record?.entry;
  if (!entry || !keepsEarlierRows) return false;
  const built = state?.codes.get(entry.code);
  const present = project.codeOf(asset);
  const isOtherBody = !isSameBody(built?.body, present) || built?.version !== present.version;
  return entry.olderCode === true || isOtherBody || judge.codeChange(key, entry)?.older === true;
}

/** What a load that adds to a partition keeps on record of those before it. */
function earlierLoadsOf(
  step: Step,
  { effect }: Prepared,
  isOverridden: boolean,
): Pick<LedgerEntry, "lateColumns" | "earlierLoads" | "formerReads" | "withdrawn" | "returns"> {
  const entry = step.record?.entry;
  if (!entry || effect.remove === "all") return {};
  const late = lateColumnsIn(step);
  const remembers = isOverridden && step.asset.write.mode === "append";
  return {
    lateColumns: late.length > 0 ? late : undefined,
    earlierLoads: remembers ? loadsUpTo(entry) : undefined,
    formerReads: formerReadsAfter(step.asset, entry, step.state?.codes.get(entry.code), step.basis.inputs),
    withdrawn: entry.withdrawn,
    returns: entry.returns,
  };
}

function rowsRunAfter({ record, request }: Step, { changed }: Prepared): string {
  return record?.entry && !changed && record.foreignVersion === undefined ? rowsRunOf(record.entry) : request.run;
}

/** What the ledger will say. Rows that the body did not make again keep the record of what did make them. */
export function entryFor(
  step: Step,
  { action }: Decision,
  prepared: Prepared,
  judge: Judge,
): Pick<Proposal, "code" | "entry"> {
  const { project, asset, request, record, state, checks, basis } = step;
  const { effect, quarantine, fingerprint, memory, checkpoints } = prepared;
  const failed = checks.filter(({ passed }) => !passed).map(({ name, failedRows }) => [name, failedRows]);
  const wasAudited = checks.length > 0 || quarantine.replace;
  const counts = {
    rows: effect.rows,
    quarantined: totalRows(quarantine.files) + (quarantine.replace ? 0 : (record?.entry?.quarantined ?? 0)),
    failures: !wasAudited ? record?.entry?.failures : failed.length > 0 ? Object.fromEntries(failed) : undefined,
    fingerprint,
    memory,
    run: request.run,
    rowsRun: readsEarlier(asset) ? rowsRunAfter(step, prepared) : undefined,
  };
  const present = project.codeOf(asset);
  const isAsLoaded = !prepared.changed && record?.foreignVersion === undefined;
  const loadedIn = isAsLoaded ? record?.entry?.loadedIn : undefined;
  if (action === "build") {
    const olderCode = checkpoints?.mixed || keepsOlderRows(step, prepared, judge, request.partition) || undefined;
    const overridden = request.overridden?.some((name) => Object.hasOwn(asset.params, name)) || undefined;
    const earlier = earlierLoadsOf(step, prepared, overridden === true);
    const entry = { params: request.params, overridden, ...basis, ...counts, ...earlier, loadedIn, olderCode };
    return {
      code: present,
      entry: { ...entry, seen: prepared.seen, token: basis.token ?? prepared.token, at: Date.now() },
    };
  }
  const built = record?.entry as LedgerEntry;
  const { code: id, dataVersion: _, ...entry } = built;
  // Rows that another writer changed no longer follow from the files that were read.
  const seen = record?.foreignVersion === undefined ? built.seen : undefined;
  return {
    code: state?.codes.get(id) as CodeVersion,
    entry: { ...entry, ...counts, loadedIn, seen, carried: undefined, at: Date.now() },
  };
}
