import { showValue } from "../define/value-encoding.js";

export interface Repeats {
  /** How many rows repeat an earlier row's key. */
  readonly rows: number;
  /** One such key, as a message shows it. */
  readonly example: string;
}

/** Counts on either engine. `key` is the items of a select list over `query`. Nulls count as equal. */
export async function countRepeats(
  engine: { all(query: string): Promise<Record<string, unknown>[]> },
  query: string,
  key: readonly string[],
): Promise<Repeats> {
  const groups = `SELECT ${key.join(", ")}, count(*) AS __count FROM (${query}) GROUP BY ALL HAVING count(*) > 1`;
  const [first] = await engine.all(
    `SELECT *, sum(__count - 1) OVER () AS __rows FROM (${groups}) ORDER BY ALL LIMIT 1`,
  );
  const { __count, __rows = 0, ...values } = first ?? {};
  return { rows: Number(__rows), example: `${showValue(values)} is there ${__count} times` };
}
