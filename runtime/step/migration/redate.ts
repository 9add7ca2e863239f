/* Carrying rows over to a history dated `at` a column. The versions are dated once the casts and checks have had them. */
import type { DatedWrite } from "../../define/write.js";
import { dialectOf } from "../../engines/dialect.js";
import { oneOfEach, startOf, versionsOfKey } from "../keyed/dated-history.js";
import { keyColumns } from "../keyed/matching.js";
import type { Step } from "../step-types.js";

/** Clears each `valid_to` that only says when the next version began. What is left says when a key was found missing. */
export function withDeletionsOnly(step: Step, write: DatedWrite, rows: string, more: readonly string[]): string {
  const end = `nullif(valid_to, lead(valid_from) OVER ${versionsOfKey(step, write)}) AS valid_to`;
  const own = dialectOf(step.asset).columnList(step.asset.columns);
  return `SELECT ${[own, "valid_from", end, ...more].join(", ")} FROM (${rows}) n`;
}

/** Dates the rows of `withDeletionsOnly` by their column. Of those with one key and time, the last one seen stays. */
export function redated(step: Step, write: DatedWrite, rows: string): string {
  const own = dialectOf(step.asset).columnList(step.asset.columns);
  const distinct = oneOfEach(step, rows, keyColumns(step, [...write.keys, write.at]), "valid_from DESC");
  const dated = `SELECT ${own}, ${startOf(step, write)} AS valid_from, valid_to FROM (${distinct})`;
  const deleted = "CASE WHEN valid_to IS NOT NULL THEN greatest(valid_from, valid_to) END";
  const end = `least(${deleted}, lead(valid_from) OVER ${versionsOfKey(step, write)})`;
  return `SELECT ${own}, valid_from, ${end} AS valid_to FROM (${dated}) n`;
}
