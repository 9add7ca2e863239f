import { WHOLE } from "../ledger/ledger.js";
import type { StepPlan } from "../plan/plan.js";
import type { AssetStatus, Status as AssetStatuses } from "../plan/status.js";
import type { UndeclaredTable } from "../plan/undeclared-table.js";
import type { Project } from "../project/project.js";
import { discardedBy, plannedRenames, type RenameEdit } from "../project/rename-edits.js";
import { tableRows } from "../project/table-scan.js";
import type { CrossCheckStatus } from "../runs/cross-checks/verdicts.js";
import type { Scope } from "../runs/planning.js";

type Edit = NonNullable<AssetStatus["edit"]>;

/** What `Lake.status` gives. */
export interface Status extends AssetStatuses {
  /** The checks across tables that read any of those assets. Absent if there are none. */
  readonly checks?: readonly CrossCheckStatus[];
  /** The tables in the lake that no asset declares. Absent if there are none. */
  readonly undeclared?: readonly UndeclaredTable[];
}

/** An asset shows one edit. A rename comes before one that leaves the rows alone, and its refusal before any. */
function shownEdit(rename: Edit, other: Edit | undefined): Edit {
  return !other || other.result === "keep" || rename.result === "refuse" ? rename : other;
}

/** An asset whose rename is the next run's work is stale until then. */
export function withRename(status: AssetStatus, rename: RenameEdit | undefined): AssetStatus {
  if (!rename) return status;
  const { result, message, awaitsPromotion } = rename;
  const edited = { ...status, edit: shownEdit({ result, message }, status.edit) };
  if (awaitsPromotion) return edited;
  const state = status.state === "current" ? "stale" : status.state;
  return { ...edited, state, reasons: [{ kind: "code", message }, ...status.reasons] };
}

/** A plan as it is shown. A run renames tables before its first step, so each rename is listed ahead of the steps. */
export async function withRenameSteps(project: Project, scope: Scope, plan: StepPlan): Promise<StepPlan> {
  const renames = await plannedRenames(project, scope.assets, discardedBy(scope));
  const due = renames.filter(({ asset, result }) => result === "refuse" || project.renames.pending(asset));
  const steps = due.map(async ({ asset, result, message }) => {
    const table = project.table(asset);
    const stored = { action: result, rows: await tableRows(project, table, await table.refresh()) };
    return { asset, partition: WHOLE, reasons: [{ kind: "code" as const, message }], force: false, needs: [], stored };
  });
  const edits = new Map(plan.edits);
  for (const { asset, result, message } of renames) edits.set(asset, shownEdit({ result, message }, edits.get(asset)));
  return { ...plan, edits, steps: [...(await Promise.all(steps)), ...plan.steps] };
}
