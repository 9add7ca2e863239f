import type { AssetDefinition } from "../../define/asset.js";
import type { Table } from "../../delta/table.js";
import type { TableState } from "../../delta/table-state.js";
import { isMedallionError, MedallionError } from "../../errors.js";
import type { TableEdit } from "../../plan/edits/table-edit.js";
import { openForWriting } from "../open-step.js";
import { StartAgain } from "../start-again.js";
import type { Outcome } from "../step-result.js";
import type { CheckResult, StepHooks } from "../step-types.js";
import type { Survey } from "../survey.js";
import type { Audit } from "./carry-rows.js";
import { migrateTable } from "./migrate-table.js";

/** One migration of a table, which all the steps of a run that need it share. */
interface SharedMigration {
  readonly run: string;
  readonly from: TableState | undefined;
  readonly done: Promise<void>;
  /** By partition. It is filled in as the audit goes, so that a failure still reports its checks. */
  readonly audits: Map<string, Audit>;
}

const migrations = new WeakMap<Table, SharedMigration>();
const withNoEdit = new WeakMap<TableState, AssetDefinition>();

function sharedMigration(survey: Survey, edit: TableEdit, hooks: StepHooks): SharedMigration {
  const table = survey.project.table(survey.asset.key);
  const known = migrations.get(table);
  if (known?.run === survey.request.run && known.from === survey.state) return known;
  const audits = new Map<string, Audit>();
  const done = migrateTable(survey, edit, hooks, audits).catch((error: unknown) => {
    // Only a failed check would fail in the same way for the next step.
    if (!isMedallionError(error) || error.code !== "CHECK_FAILED") migrations.delete(table);
    throw error;
  });
  const started = { run: survey.request.run, from: survey.state, done, audits };
  migrations.set(table, started);
  return started;
}

/**
 * Deals with an edit before any body runs. It refuses one that puts stored rows at risk, and carries the rows over to
 * one that needs it, after which the step starts again.
 */
export async function guardStoredRows(survey: Survey, hooks: StepHooks, checks: CheckResult[]): Promise<void> {
  const { asset, state, request, judge } = survey;
  if (!state || request.fromScratch === "table" || withNoEdit.get(state) === asset) return;
  const edit = judge.tableEdit();
  if (!edit) {
    withNoEdit.set(state, asset);
    return;
  }
  if (edit.refusal && !request.acceptLoss) throw new MedallionError(edit.refusal, `${edit.message}.`);
  if (edit.keepsNothing) {
    const message =
      "its table has changed since the run was planned, and now has to be built from scratch. Run it again.";
    throw new MedallionError("COMMIT_CONFLICT", message);
  }
  await openForWriting(survey);
  const { done, audits } = sharedMigration(survey, edit, hooks);
  try {
    await done;
  } catch (error) {
    checks.push(...(audits.get(request.partition)?.checks ?? []));
    throw error;
  }
  throw new StartAgain("the table has been migrated");
}

/** What this run's migration did to the step's partition, if there was one. */
export function migrationOutcome({ project, asset, request, record }: Survey): Outcome | undefined {
  const { entry, entryVersion: version } = record ?? {};
  if (entry?.carried?.run !== request.run) return undefined;
  const shared = migrations.get(project.table(asset.key));
  const audit = shared?.run === request.run ? shared.audits.get(request.partition) : undefined;
  return {
    outcome: entry.dataVersion === version ? "written" : "unchanged",
    rows: entry.rows,
    quarantined: audit?.quarantined ?? 0,
    version,
    ...(audit?.checks.length && { checks: audit.checks }),
  };
}
