import type { AssetDefinition } from "../define/asset.js";
import { crossCheckKey } from "../define/cross-checks.js";
import { readableColumnsOf } from "../delta/table-state.js";
import { sqlMessage } from "../engines/duckdb/engine.js";
import { isOpenPivot, UNBOUND_PIVOT } from "../engines/duckdb/open-pivot.js";
import { emptyScan } from "../engines/duckdb/parquet-scan.js";
import type { Project } from "../project/project.js";
import { placeOfError, queryOver } from "../runs/cross-checks/evaluate.js";
import { surveyCrossChecks } from "../runs/cross-checks/verdicts.js";
import { readsOf } from "../sql/reads.js";
import type { CheckReport } from "./check.js";

/** Binds the checks across tables that read any of `assets`, and tells of those that are failing. */
export async function bindCrossChecks(
  project: Project,
  assets: readonly AssetDefinition[],
): Promise<Pick<CheckReport, "errors" | "warnings">> {
  const errors: CheckReport["errors"][number][] = [];
  const warnings: CheckReport["warnings"][number][] = [];
  for (const { check, states, status } of await surveyCrossChecks(project, assets)) {
    const finding = (text: string) => ({ asset: crossCheckKey(check), message: `check "${check.name}": ${text}` });
    const shapes = check.inputs.map(({ alias, asset }) => {
      const state = states.get(asset.key);
      return { alias, asset, columns: asset.tableColumns ?? (state && readableColumnsOf(state)) };
    });
    const unknown = shapes.find(({ columns }) => !columns);
    if (unknown) {
      warnings.push(finding(`it was not checked, since the columns of ${unknown.asset.key} are unknown.`));
      continue;
    }
    await project.engine.use(async (session) => {
      try {
        await session.describe(
          queryOver(
            shapes.map(({ alias, columns = [] }) => [alias, emptyScan(columns)]),
            check,
          ),
        );
      } catch (error) {
        if (isOpenPivot(error)) warnings.push(finding(UNBOUND_PIVOT));
        else errors.push({ ...finding(sqlMessage(error) + placeOfError(error, check)), code: "SQL_INVALID" });
        return;
      }
      const tables = shapes.map(({ alias, columns = [] }) => [alias, columns.map(({ name }) => name)] as const);
      const unseen = new Set((await readsOf(session, check.sql, { tables, columns: [] })).map(({ name }) => name));
      if (unseen.size === 0) return;
      const text = `it reads ${[...unseen].join(" and ")}, but runs only when one of its tables or its query changes. "medallion verify" runs it at any time.`;
      warnings.push(finding(text));
    });
    if (status.state === "current" && !status.passed)
      warnings.push(finding(`it failed when it last ran: ${status.message}`));
  }
  return { errors, warnings };
}
