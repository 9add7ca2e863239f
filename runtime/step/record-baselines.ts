import type { AssetDefinition } from "../define/asset.js";
import { keepsBuiltRows } from "../define/asset.js";
import { stableJson } from "../define/digest.js";
import type { Change } from "../delta/actions.js";
import { commitOnto, retryLostRaces } from "../delta/commit-loop.js";
import type { CommitNote } from "../delta/ledger-format.js";
import { FORMAT } from "../delta/ledger-format.js";
import { declaredShape, reshape } from "../delta/table-shape.js";
import type { TableState } from "../delta/table-state.js";
import type { CodeVersion, LedgerEntry, Load, PartitionRecord } from "../ledger/ledger.js";
import { dataVersionOf } from "../ledger/ledger.js";
import type { Rules } from "../ledger/rules.js";
import { withRules } from "../ledger/rules.js";
import { comparedLoad } from "../plan/earlier-loads.js";
import { lacksBaseline, lacksColumns } from "../plan/edits/baselines.js";
import { describeEdit } from "../plan/edits/describe-edit.js";
import { formerReadsAfter } from "../plan/edits/former-reads.js";
import { withoutFailures } from "../plan/params.js";
import { dayOf } from "../plan/sql-reads.js";
import type { Assessment } from "../plan/staleness.js";
import { assess } from "../plan/staleness.js";
import { codeId } from "../project/code-version/code-version.js";
import type { LakeFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { fitsTable } from "./evolution.js";

/** The entry with today's values for all that it had nothing to compare with. */
function withBaselines(
  { facts: own, judge }: Assessment,
  key: string,
  record: PartitionRecord,
  run: string,
): { code: CodeVersion; entry: LedgerEntry } {
  const entry = record.entry as LedgerEntry;
  const built = own.ledger?.codes.get(entry.code) as CodeVersion;
  const code = withRules(built, own.code.declared as Rules);
  const observation = own.observations.get(key);
  const token = observation && "token" in observation ? observation.token : undefined;
  const compared = comparedLoad(own, key, entry);
  const baselinesOf = (load: Load): Pick<Load, "params" | "token" | "inputs"> => ({
    params: { ...withoutFailures(own.params), ...load.params },
    // The source was asked with today's parameters, so its token says nothing of a load that had others.
    token: load.token ?? (load === compared ? token : undefined),
    inputs: Object.fromEntries(
      judge.slices(key).map(({ input, read }) => [input.alias, judge.lastRead(input, entry, load) ?? read]),
    ),
  });
  const baselines = baselinesOf(entry);
  const baselined: LedgerEntry = {
    ...entry,
    code: codeId(code),
    ...baselines,
    formerReads: formerReadsAfter(own.asset, entry, built, baselines.inputs),
    files: entry.files ?? (observation && "files" in observation ? observation.files?.token : undefined),
    day: entry.day ?? (own.sqlReads.today ? dayOf(Date.now()) : undefined),
    earlierLoads: entry.earlierLoads?.map((load) => ({ ...load, ...baselinesOf(load) })),
    olderCode: entry.olderCode || judge.codeChange(key, entry)?.older || undefined,
  };
  if (stableJson(baselined) === stableJson(entry)) return { code, entry };
  const carried = { run, from: entry.carried?.from ?? (record.entryVersion as number) };
  const loadedIn = record.foreignVersion === undefined ? entry.loadedIn : undefined;
  return { code, entry: { ...baselined, dataVersion: dataVersionOf(record) as number, loadedIn, carried } };
}

function changeFor(assessment: Assessment, state: TableState, run: string): Change | undefined {
  const { facts: own, causes } = assessment;
  if (assessment.judge.tableEdit() || !fitsTable(own.asset, state)) return undefined;
  const updated = own.partitions.keys.flatMap((key) => {
    const record = state.partitions.get(key);
    // A stale partition gets its baselines from the step that builds it.
    if (!record?.entry || causes.has(key) || !lacksBaseline(own, key, record.entry)) return [];
    const next = withBaselines(assessment, key, record, run);
    return next.entry === record.entry ? [] : { key, ...next };
  });
  if (updated.length === 0 && !(keepsBuiltRows(own.asset) && lacksColumns(own))) return undefined;
  const note: CommitNote = {
    format: FORMAT,
    scheme: state.scheme,
    codes: Object.fromEntries(updated.map(({ code, entry }) => [entry.code, code])),
    entries: updated.map(({ key, entry }) => [key, entry]),
    reasons: [{ kind: "code", message: describeEdit(own, assessment.judge)?.message ?? "the declaration changed" }],
  };
  return { operation: "WRITE", mode: "Append", note, ...reshape(state, declaredShape(own.asset)), add: [], remove: [] };
}

/**
 * For an edit whose rows are kept: tells the table of its new columns, and records what a first `observe`, a new
 * parameter and a new dependency give now, so that a later change to any of them shows. No body runs.
 */
export async function recordBaselines(
  project: Project,
  asset: AssetDefinition,
  readFacts: () => Promise<LakeFacts>,
  run: string,
): Promise<void> {
  await retryLostRaces(asset.key, async () => {
    const facts = await readFacts();
    const state = facts.assets.get(asset.key)?.ledger;
    const assessment = assess(facts).get(asset.key);
    return state && assessment && commitOnto(project.table(asset.key), state, () => changeFor(assessment, state, run));
  });
}
