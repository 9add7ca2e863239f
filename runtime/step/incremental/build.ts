import { isDerivedBySql } from "../../define/asset.js";
import type { Log, LogLevel } from "../../define/body.js";
import { quarantineFiles } from "../../delta/quarantine-table.js";
import { partitionKeyOf } from "../../delta/table-state.js";
import { sqlMessage } from "../../engines/duckdb/engine.js";
import { isMedallionError } from "../../errors.js";
import type { LedgerEntry } from "../../ledger/ledger.js";
import { type Method, methodsFor, whyNoMethod } from "../../sql/refresh/methods.js";
import type { Decision } from "../decide.js";
import { DuckDbRows } from "../duckdb-rows.js";
import { logTo } from "../open-step.js";
import { buildRows, keepRows, type Prepared } from "../prepare.js";
import type { RowEngine } from "../row-engine.js";
import type { BuildMethod, CheckResult, Step } from "../step-types.js";
import { readStoredPartition } from "../stored-partition.js";
import type { Survey } from "../survey.js";
import { applyIncrement } from "./apply.js";
import { rowsIn, tooSmall } from "./cost.js";
import { fileRangesOf } from "./file-ranges.js";
import { inputChanges } from "./input-changes.js";
import { incrementBy } from "./new-rows.js";
import { declaredObstacle, MustBuildInFull, stepObstacle, unseenObstacle } from "./obstacles.js";
import { queryFactsOf, uniqueColumns } from "./query-facts.js";
import type { Refresh } from "./refresh.js";
import { type PinnedInput, pinnedInputs, seenOf } from "./seen.js";
import { TemporaryTables } from "./temporary-tables.js";

const UNDIVIDED = "Another writer has stored an input without its partitioning.";

export interface Built extends Prepared {
  readonly how: BuildMethod;
  /** Nothing that it reads had changed, so its query was not run. */
  readonly isSkipped?: boolean;
}

/** A refresh starts from the ledger's counts, so they have to be those of the files. */
async function expectWholeQuarantine({ project, asset, state, request }: Step, entry: LedgerEntry): Promise<void> {
  if (!state?.quarantine) return;
  const table = project.quarantineOf(asset, state);
  const held = await table.refresh();
  const files = (await quarantineFiles(table, held, state)).filter(
    (file) => partitionKeyOf(state.scheme, file) === request.partition,
  );
  if (rowsIn(files) !== entry.quarantined) throw new MustBuildInFull("Another writer changed its quarantine.");
}

/** A method that gives up must leave no check result and no line in the log, so both wait until it is done. */
async function tryMethod(refresh: Omit<Refresh, "engine">, method: Method): Promise<Built> {
  const lines: [LogLevel, string][] = [];
  const log: Log = logTo({ log: (level, message) => void lines.push([level, message]) });
  const checks: CheckResult[] = [];
  const step = { ...refresh.step, log, checks };
  const trial = { ...refresh, step, engine: new DuckDbRows(step) };
  const prepared = await applyIncrement(trial, await incrementBy(trial, method));
  refresh.step.checks.push(...checks);
  for (const warning of step.bounds.warnings) refresh.step.log.warn(warning);
  for (const [level, message] of lines) refresh.step.log[level](message);
  return { ...prepared, how: { method: "incremental", incrementalBy: method.kind } };
}

/** `maxDrop` compares with the last build, so it alone can pass on the very rows that it failed on. */
function warnedOfDrop({ asset }: Step, { failures = {} }: LedgerEntry): boolean {
  return asset.checks.some(({ kind, name }) => kind === "maxDrop" && Object.hasOwn(failures, name));
}

async function refreshRows(step: Step, inputs: readonly PinnedInput[], temporary: TemporaryTables): Promise<Built> {
  const entry = step.record?.entry as LedgerEntry;
  const facts = await queryFactsOf(step, inputs);
  const { body, obstacle } = facts;
  const all = await inputChanges(step, temporary, entry, inputs, facts);
  if (all.length === 0 && !warnedOfDrop(step, entry))
    return { ...(await keepRows(step)), keepsEarlierRows: false, how: { method: "incremental" }, isSkipped: true };
  if (obstacle !== undefined || "obstacle" in body) throw new MustBuildInFull(obstacle);

  const changes = all.filter(({ alias }) => body.reads.has(alias));
  const changed = changes.map(({ alias }) => alias);
  const isOnlyAdded = changes.every((change) => change.isOnlyAdded);
  const methods: Method[] =
    changes.length > 0
      ? methodsFor(body, changed, isOnlyAdded, uniqueColumns(step.asset))
      : [{ kind: "append", emptied: new Map() }];
  await expectWholeQuarantine(step, entry);
  const refresh = { step, temporary, stored: await readStoredPartition(step), entry, inputs, changes };
  let refusal = new MustBuildInFull(`Its query ${whyNoMethod(body, changed)}.`);
  for (const method of methods) {
    try {
      return await tryMethod(refresh, method);
    } catch (error) {
      if (!(error instanceof MustBuildInFull)) throw error;
      refusal = error;
    }
  }
  throw refusal;
}

/** Gives the sentence for `whyFull` if it cannot. No fault here fails the step: the full build meets any that is real. */
async function tryRefresh(step: Step, inputs: readonly PinnedInput[]): Promise<Built | string> {
  const temporary = new TemporaryTables(step.session);
  try {
    return await refreshRows(step, inputs, temporary);
  } catch (error) {
    step.signal.throwIfAborted();
    if (error instanceof MustBuildInFull) return error.message;
    if (isMedallionError(error) && error.code === "CHECK_FAILED") return "A check failed on the changed rows.";
    const [cause = ""] = sqlMessage(error).split("\n");
    if (cause.includes("No files found")) return "A file that it needed is gone, as after a vacuum.";
    return `The change could not be followed: ${cause.replace(/\.$/, "")}.`;
  } finally {
    await temporary.drop();
  }
}

/** Builds a partition from what changed in its inputs where that is exact and quicker, and otherwise in full. */
export async function buildCheapest(
  survey: Survey,
  decision: Decision,
  step: Step,
  engine: RowEngine,
  discards: boolean,
): Promise<Built> {
  const { asset } = step;
  const inputs = isDerivedBySql(asset) && asset.engine !== "spark" ? await pinnedInputs(survey) : undefined;
  const seen = inputs && seenOf(inputs);
  const lasting = declaredObstacle(asset) ?? unseenObstacle(survey.own.sqlReads);
  const obstacle = lasting ?? stepObstacle(step, decision, discards) ?? (inputs ? tooSmall(asset, inputs) : UNDIVIDED);
  const refreshed = obstacle ?? (await tryRefresh(step, inputs ?? []));
  if (typeof refreshed !== "string") return { ...refreshed, seen };

  // The build itself reports a query that does not bind.
  const fileRanges = inputs && !lasting ? await fileRangesOf(step, inputs).catch(() => undefined) : undefined;
  const cut = { ...step, fileRanges };
  const prepared = await (fileRanges
    ? buildRows(cut, new DuckDbRows(cut), discards)
    : buildRows(step, engine, discards));
  return { ...prepared, seen, how: { method: "full", whyFull: refreshed } };
}
