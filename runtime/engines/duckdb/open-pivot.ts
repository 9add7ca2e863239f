import { messageOf } from "../../errors.js";

const ADVICE = "Write them after each ON column, as in PIVOT orders ON state IN ('open', 'paid') USING count(*).";

export const OPEN_PIVOT = `Binder Error: a PIVOT needs the list of its values, so that its columns are known before it runs. ${ADVICE}`;

/** A check stores no columns, so it can run with such a PIVOT, though it cannot be bound beforehand. */
export const UNBOUND_PIVOT = `it was not checked, since its PIVOT has no list of values, and so has columns only for those in the rows. ${ADVICE}`;

export const isOpenPivot = (error: unknown): boolean => messageOf(error).includes(OPEN_PIVOT);

/** DuckDB makes two statements of a PIVOT with no list, and of nothing else that is one query. */
export function explainOpenPivot(error: unknown, sql: string): Error | undefined {
  const isSeveral = messageOf(error).includes("Cannot prepare multiple statements");
  return isSeveral && /\bpivot(_wider)?\b/i.test(sql) ? new Error(OPEN_PIVOT) : undefined;
}
