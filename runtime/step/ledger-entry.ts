import { readsAdded } from "../define/asset.js";
import { stableJson } from "../define/digest.js";
import { totalRows } from "../engines/duckdb/parquet-write.js";
import type { CodeVersion, LedgerEntry } from "../ledger/ledger.js";
import type { Decision } from "./decide.js";
import type { Prepared } from "./prepare.js";
import type { Proposal } from "./proposal.js";
import type { Step } from "./step-types.js";

/** No row of an `added()` input comes twice, so what earlier code made of the others stays until a rebuild. */
function keepsOlderRows({ project, asset, record, state }: Step, { effect }: Prepared): boolean {
  const entry = record?.entry;
  if (!readsAdded(asset) || !entry || entry.rows === 0 || effect.remove === "all") return false;
  const present = project.codeOf(asset);
  const built = { ...state?.codes.get(entry.code), checks: present.checks };
  return entry.olderCode === true || stableJson(built) !== stableJson(present);
}

/** What the ledger will say. Rows that the body did not make again keep the record of what did make them. */
export function entryFor(step: Step, { action }: Decision, prepared: Prepared): Pick<Proposal, "code" | "entry"> {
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
  };
  const present = project.codeOf(asset);
  if (action === "build") {
    const olderCode = checkpoints?.mixed || keepsOlderRows(step, prepared) || undefined;
    return { code: present, entry: { params: request.params, ...basis, ...counts, at: Date.now(), olderCode } };
  }
  const built = record?.entry as LedgerEntry;
  const { code: id, dataVersion: _, ...entry } = built;
  const code = state?.codes.get(id) as CodeVersion;
  if (action === "audit") return { code: { ...code, checks: present.checks }, entry: { ...entry, ...counts } };
  return { code, entry: { ...entry, ...counts, at: Date.now() } };
}
