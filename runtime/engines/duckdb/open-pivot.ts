import { messageOf } from "../../errors.js";

export const OPEN_PIVOT =
  "Binder Error: a PIVOT needs the list of its values, so that its columns are known before it runs. Write them after each ON column, as in PIVOT orders ON state IN ('open', 'paid') USING count(*).";

/** DuckDB makes two statements of a PIVOT with no list, and of nothing else that is one query. */
export function explainOpenPivot(error: unknown, sql: string): Error | undefined {
  const isSeveral = messageOf(error).includes("Cannot prepare multiple statements");
  return isSeveral && /\bpivot(_wider)?\b/i.test(sql) ? new Error(OPEN_PIVOT) : undefined;
}
