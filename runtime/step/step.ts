import { type AssetDefinition, quarantineKey, readsAdded } from "../define/asset.js";
import type { Log, LogLevel } from "../define/body.js";
import { BranchTable } from "../delta/branch-table.js";
import type { TableState } from "../delta/table-state.js";
import { MedallionError, messageOf, toMedallionError } from "../errors.js";
import { isUntouched } from "../ledger/inheritance.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import { Judge } from "../plan/causes.js";
import { factsOf } from "../plan/facts.js";
import { decodeParams } from "../plan/params.js";
import { gatherFacts, type LakeFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { scanAsset, tableRows } from "../project/table-scan.js";
import { narrowToAdded, type Reading } from "./added-inputs.js";
import { readsSelf } from "./asset-sql.js";
import { committerOf } from "./committer.js";
import { decide } from "./decide.js";
import { DuckDbRows } from "./duckdb-rows.js";
import { fitsTable, mustReplace } from "./evolution.js";
import { entryFor } from "./ledger-entry.js";
import { auditStoredRows, buildRows, keepRows, type Prepared } from "./prepare.js";
import { discardFiles, type Proposal, placeFiles } from "./proposal.js";
import type { RowEngine } from "./row-engine.js";
import { explainSqlError } from "./sql-errors.js";
import { partitionColumnsOf } from "./stage.js";
import { committedResult, failedResult, type Outcome, stepResult } from "./step-result.js";
import type { CheckResult, Step, StepHooks, StepRequest, StepResult } from "./step-types.js";

const MOST_ATTEMPTS = 20;

function logTo(hooks: StepHooks): Log {
  const at =
    (level: LogLevel) =>
    (message: string): void =>
      hooks.log(level, String(message));
  return Object.assign(at("info"), { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") });
}

/** The partitions that `self` shows: all, less those whose rows are being discarded. */
function selfKeys({ fromScratch, partition, run }: StepRequest, state: TableState): string[] | undefined {
  if (!fromScratch) return undefined;
  const stays = ([key, { entry }]: [string, { entry?: LedgerEntry | undefined }]): boolean =>
    key !== partition && (fromScratch === "partition" || entry?.run === run);
  return [...state.partitions].filter(stays).map(([key]) => key);
}

type ScanAsset = (...given: Parameters<typeof scanAsset>) => Promise<{ sql: string; prelude?: string | undefined }>;

async function pinTables(
  project: Project,
  asset: AssetDefinition,
  facts: LakeFacts,
  slices: readonly Reading[],
  request: StepRequest,
): Promise<Pick<Step, "tables" | "preludes">> {
  const scan: ScanAsset =
    asset.engine === "spark" ? (await import("./spark/scan-asset.js")).scanAssetOnSpark : scanAsset;
  const preludes: string[] = [];
  const tables = slices.map(async ({ input, keys, files }) => {
    const { sql, prelude } = await scan(project, input.asset, facts.assets.get(input.asset.key)?.ledger, keys, files);
    if (prelude) preludes.push(prelude);
    return [input.alias, sql] as const;
  });
  if (!readsSelf(asset)) return { tables: await Promise.all(tables), preludes };
  const state = facts.assets.get(asset.key)?.ledger;
  const keys = state && selfKeys(request, state);
  const self = await scan(project, asset, keys?.length === 0 ? undefined : state, keys);
  return { tables: [...(await Promise.all(tables)), ["self", self.sql]], preludes };
}

async function rowEngineFor(step: Step): Promise<RowEngine> {
  if (step.asset.engine !== "spark") return new DuckDbRows(step);
  const { SparkRows } = await import("./spark/spark-rows.js");
  return new SparkRows(step);
}

/** Undefined if the table changed under the step, so that it has to be looked at afresh. */
async function commit(
  step: Step,
  prepared: Prepared,
  record: Pick<Proposal, "code" | "entry" | "causes">,
  staged: () => void,
): Promise<number | undefined> {
  const { project, asset, request, state, signal } = step;
  const { effect, stored, changed, quarantine } = prepared;
  const [table, quarantineTable] = [project.table(asset.key), project.table(quarantineKey(asset))];
  const { remove } = effect;
  const files = changed
    ? {
        add: await placeFiles(table, effect.add, partitionColumnsOf(asset)),
        remove: remove === "all" ? remove : stored.files.filter((_, index) => remove.has(index)),
      }
    : undefined;
  const held = await placeFiles(quarantineTable, quarantine.files, asset.partitions ? [asset.partitions.column] : []);
  const clearsQuarantine = quarantine.replace && (step.record?.entry?.quarantined ?? 0) > 0;
  const proposal = {
    asset,
    request,
    found: state,
    readWholeTable: readsSelf(asset),
    ...record,
    files,
    quarantine: held.length > 0 || clearsQuarantine ? { replace: quarantine.replace, files: held } : undefined,
    signal,
  };
  const committed = committerOf(project, asset).submit(proposal);
  staged();
  const version = await committed;
  if (version === undefined) await Promise.all([discardFiles(table, files?.add), discardFiles(quarantineTable, held)]);
  return version;
}

async function attempt(
  project: Project,
  asset: AssetDefinition,
  planned: StepRequest,
  hooks: StepHooks,
  checks: CheckResult[],
): Promise<Outcome | undefined> {
  const { signal } = hooks;
  const facts = await gatherFacts(
    project,
    [...asset.inputs.map((input) => input.asset), asset],
    { [asset.key]: planned.params },
    planned.now,
  );
  const own = factsOf(facts, asset);
  const state = facts.assets.get(asset.key)?.ledger;
  const record = state?.partitions.get(planned.partition);
  // What main has built, whenever it did, does not stand in for a branch's step.
  const isMains = project.isFromMain(asset.key, state) || (state?.base && isUntouched(state, planned.partition));
  const request = isMains ? { ...planned, entryVersion: record?.entryVersion } : planned;
  const committed = committedResult(request, record);
  if (committed) return committed;
  const decision = await decide(project, facts, own, request, signal);
  const rows = record?.entry?.rows ?? 0;
  // Being found unchanged is worth a commit only where freshness is measured from it.
  const renews =
    asset.freshness !== undefined &&
    !isMains &&
    record?.entryVersion === request.entryVersion &&
    fitsTable(asset, state);
  if (decision.action === "skip" && !renews) return { outcome: "skipped", rows, quarantined: 0 };

  const table = project.table(asset.key);
  table.expectWritable(state);
  // Before the body, which may take hours.
  await project.writeRoot.expectConditionalWrites();
  const discards = mustReplace(asset, state, request.fromScratch, project.branch) || request.fromScratch !== undefined;
  if (table instanceof BranchTable && (await table.fork(state))) return undefined;
  const whole = new Judge(facts, own).slices(request.partition);
  const slices =
    decision.action === "build" && readsAdded(asset)
      ? await narrowToAdded(
          project,
          facts,
          { asset, partition: request.partition },
          whole,
          discards ? undefined : record?.entry,
        )
      : whole;
  if (!slices) return undefined;
  const pinned = decision.action === "skip" ? { tables: [] } : await pinTables(project, asset, facts, slices, request);
  const scratch = project.staging.child();
  const session = await project.engine.acquire(signal);
  const partition = own.partitions.describe(request.partition);
  const step: Step = {
    project,
    asset,
    request,
    partition,
    state,
    record,
    ...pinned,
    session,
    scratch,
    signal,
    log: logTo(hooks),
    progress: hooks.progress,
    checks,
    basis: {
      inputs: Object.fromEntries(slices.map(({ input, read }) => [input.alias, read])),
      token: decision.action === "build" ? decision.token : undefined,
      open: own.partitions.isOpen(request.partition, request.now) || undefined,
    },
  };
  const engine = await rowEngineFor(step);
  try {
    const work =
      decision.action === "build"
        ? buildRows(step, engine, discards)
        : decision.action === "audit"
          ? auditStoredRows(step, engine)
          : keepRows(step);
    const prepared = await work.finally(() => project.engine.release(session));
    const { demand } = request;
    const causes = [...(decision.causes ?? []), ...(demand ? [{ kind: demand.kind, text: demand.message }] : [])];
    const version = await commit(step, prepared, { ...entryFor(step, decision, prepared), causes }, hooks.staged);
    if (version === undefined) {
      hooks.unstaged();
      return undefined;
    }
    const { effect, changed, quarantine, checkpoints } = prepared;
    // One that is left behind no longer matches the ledger, so it is never resumed.
    if (checkpoints?.inUse) await checkpoints.clear().catch(() => {});
    const outcome = decision.action === "skip" ? "skipped" : changed ? "written" : "unchanged";
    return {
      outcome,
      rows: effect.rows,
      quarantined: quarantine.newRows,
      ...(effect.changes && { changes: effect.changes }),
      version,
      ...(checks.length > 0 && { checks }),
    };
  } catch (error) {
    // Another process that finished this partition first may have taken files away from under it.
    const latest = await project
      .table(asset.key)
      .refresh()
      .catch(() => state);
    if (latest?.partitions.get(request.partition)?.entryVersion !== record?.entryVersion) return undefined;
    throw error;
  } finally {
    await engine.close?.().catch(() => {});
    await scratch.remove();
  }
}

async function attemptUntilSettled(
  project: Project,
  asset: AssetDefinition,
  request: StepRequest,
  hooks: StepHooks,
): Promise<StepResult> {
  let checks: CheckResult[] = [];
  const arrived = committerOf(project, asset).expect();
  const staged = (): void => {
    hooks.staged();
    arrived();
  };
  try {
    if (asset.body.kind === "external") {
      const table = project.tableOf(asset);
      return stepResult(request, {
        outcome: "skipped",
        rows: await tableRows(project, table, await table.refresh()),
        quarantined: 0,
      });
    }
    for (let count = 0; count < MOST_ATTEMPTS; count++) {
      hooks.signal.throwIfAborted();
      checks = [];
      const outcome = await attempt(project, asset, request, { ...hooks, staged }, checks);
      if (outcome) return stepResult(request, outcome);
    }
    throw new MedallionError(
      "COMMIT_CONFLICT",
      `other writers changed its rows ${MOST_ATTEMPTS} times while it was being built. Run it again when they have finished.`,
    );
  } catch (error) {
    return failedResult(
      request,
      hooks.signal.aborted ? toMedallionError(hooks.signal.reason, "CANCELLED") : explainSqlError(error),
      checks,
    );
  } finally {
    arrived();
  }
}

/** Pins the inputs, runs the body, stages, audits and commits one partition. A failure is a result, and is not thrown. */
export async function buildStep(
  project: Project,
  asset: AssetDefinition,
  request: StepRequest,
  hooks: StepHooks,
): Promise<StepResult> {
  const result = await attemptUntilSettled(project, asset, request, hooks);
  if (asset.body.kind === "from") {
    await asset.body.connector
      .ended?.({ run: request.run, params: decodeParams(asset, request.params), error: result.error })
      .catch((error: unknown) => hooks.log("warn", messageOf(error)));
  }
  return result;
}
