import { accumulates, isIrreplaceable } from "../../define/asset.js";
import type { Judge } from "../causes.js";
import type { AssetFacts } from "../facts.js";
import { lacksSqlBaseline } from "../sql-reads.js";
import { lacksBaseline, lacksColumns, lacksInput, lacksToken } from "./baselines.js";
import type { Edit } from "./table-edit.js";

/** The weightiest result that an edit has for any partition. Undefined if there is no edit, or no row is at stake. */
export function describeEdit(own: AssetFacts, judge: Judge): Edit | undefined {
  const table = judge.tableEdit();
  if (table) return { result: table.refusal ? "refuse" : "migrate", message: table.message };
  if (!isIrreplaceable(own.asset) || own.asset.columnsProblem) return undefined;
  const runs = new Set<string>();
  const kept = new Set<string>();
  let pending = false;
  for (const [key, { entry }] of own.ledger?.partitions ?? []) {
    if (!entry || own.partitions.indexOf(key) < 0) continue;
    const change = judge.codeChange(key, entry);
    for (const clause of change?.runs ?? []) runs.add(clause);
    for (const clause of change?.kept ?? []) kept.add(clause);
    if (!lacksBaseline(own, key, entry)) continue;
    pending = true;
    if (lacksSqlBaseline(own, entry)) kept.add("what its SQL reads is now followed");
    if (lacksToken(own, key, entry)) kept.add("its source is now observed");
    if (!change && lacksInput(own, key, entry)) kept.add("the dependencies changed");
  }
  if (runs.size > 0) {
    const effect = accumulates(own.asset.write) ? "" : ", and its rows replace the stored ones";
    return { result: "run", message: `${[...runs].join("; ")}, so the body runs again${effect}` };
  }
  if (kept.size === 0) return undefined;
  const message = `${[...kept].join("; ")}; the stored rows are kept, and the body does not run for them`;
  return { result: "keep", message, ...((pending || lacksColumns(own)) && { pending: true }) };
}
