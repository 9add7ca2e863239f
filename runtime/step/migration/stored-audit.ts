/* When the stored rows have to be judged again, and what a failure to do so says. */

import type { AssetDefinition } from "../../define/asset.js";
import type { Field } from "../../define/data-type.js";
import { takesColumnsFromRows } from "../../define/python-file.js";
import { sqlNames } from "../../define/sql-tokens.js";
import { storedSources } from "../../define/widening.js";
import type { TableState } from "../../delta/table-state.js";
import { columnsOf } from "../../delta/table-state.js";
import { isMedallionError, MedallionError } from "../../errors.js";
import type { LedgerEntry } from "../../ledger/ledger.js";
import { WHOLE } from "../../ledger/ledger.js";
import { advisedCommand } from "../../plan/advised-command.js";
import type { Slice } from "../../plan/causes.js";
import { builtRules } from "../../plan/edits/code-change.js";
import type { AssetFacts } from "../../plan/facts.js";
import { factsOf } from "../../plan/facts.js";
import { explainSqlError } from "../sql-errors.js";
import type { Survey } from "../survey.js";

/** Whether the same checks may now give another verdict: a column's name has passed to another, or closed versions count. */
export function checksSeeOtherRows(own: AssetFacts, state: TableState, entry: LedgerEntry | undefined): boolean {
  const { asset } = own;
  if (asset.checks.length === 0) return false;
  if (entry && builtRules(own, entry)?.write.mode === "history" && asset.write.mode !== "history") return true;
  return passesNameOn(columnsOf(state), asset.columns);
}

function passesNameOn(stored: readonly Field[], declared: readonly Field[]): boolean {
  const sources = storedSources(stored, declared);
  return declared.some(({ name, type }, index) => {
    const source = sources[index];
    if (!source) return stored.some((field) => field.name === name);
    return source.type.kind === "struct" && type.kind === "struct" && passesNameOn(source.type.fields, type.fields);
  });
}

/** Against a table that is not there yet, a check that looks in it would misjudge every stored row. */
export function expectBuiltLookUps({ asset, facts, own, request }: Survey, slices: readonly Slice[]): void {
  if (own.partitions.indexOf(request.partition) < 0) return;
  for (const { input, keys } of slices) {
    const check = asset.checks.find((each) =>
      each.kind === "sql"
        ? sqlNames(each.sql, asset.engine).has(input.alias.toLowerCase())
        : each.kind === "references" && each.alias === input.alias,
    );
    const { ledger } = factsOf(facts, input.asset);
    if (!check || keys.every((key) => ledger?.partitions.has(key))) continue;
    const command = advisedCommand(`materialize ${asset.key}`, facts.branch);
    const message = `check "${check.name}" cannot judge the stored rows, since ${input.asset.key} has not been built for them all. Run "${command}" with no --partitions.`;
    throw new MedallionError("CHECK_FAILED", message);
  }
}

export function inStoredRows(error: unknown, asset: AssetDefinition, key: string): unknown {
  const explained = explainSqlError(error);
  if (!isMedallionError(explained)) return error;
  const { code, message } = explained;
  const where = `in the stored rows${key === WHOLE ? "" : ` of ${key}`}`;
  if (code === "CHECK_FAILED") return new MedallionError(code, `${where}, ${message}`);
  if (code === "VALUE_INVALID")
    return new MedallionError(code, `${where}, ${message} Those rows cannot be loaded again, so undo the edit.`);
  if (code !== "SQL_INVALID" || !takesColumnsFromRows(asset)) return error;
  const advice = "If a check names a column that the table does not have yet, load it once without the check.";
  return new MedallionError(code, `${where}, ${message}\n${advice}`);
}
