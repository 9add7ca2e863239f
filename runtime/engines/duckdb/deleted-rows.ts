/** The rows that deletion vectors take out of a scan. They travel in its text, so nothing is left to clear away. */

/** The columns that `withoutDeletedRows` needs: the position of each row's file in the scan, and its own in that file. */
export const rowPlace = (fileNumber: string): string =>
  `CAST(${fileNumber} AS BIGINT) AS __in_file, file_row_number AS __at_row`;

/** For each 64 rows that lose any, `file:block:mask`. So a million deleted rows in a run take 400 kB. */
function masksOf(rows: Float64Array, file: number): string[] {
  const masks: string[] = [];
  for (let at = 0; at < rows.length; ) {
    const block = Math.floor((rows[at] as number) / 64);
    let [low, high] = [0, 0];
    for (; at < rows.length && (rows[at] as number) < (block + 1) * 64; at++) {
      const bit = (rows[at] as number) % 64;
      if (bit < 32) low |= 1 << bit;
      else high |= 1 << (bit - 32);
    }
    masks.push(`${file}:${block}:${(BigInt(high >>> 0) << 32n) | BigInt(low >>> 0)}`);
  }
  return masks;
}

/** A FROM clause for the rows of `scan` that are left. `deleted` has, for each file, its deleted rows in ascending order. */
export function withoutDeletedRows(scan: string, deleted: readonly (Float64Array | undefined)[]): string {
  const text = deleted.flatMap((rows, file) => (rows ? masksOf(rows, file) : [])).join(",");
  const masks = `SELECT CAST(split_part(part, ':', 1) AS BIGINT) AS in_file, CAST(split_part(part, ':', 2) AS BIGINT) AS block,
    CAST(split_part(part, ':', 3) AS UBIGINT) AS mask FROM (SELECT unnest(string_split('${text}', ',')) AS part)`;
  // The mask is tested after the join. As one of its conditions, it would have DuckDB compare every row with every mask.
  return `(SELECT held.* FROM (${scan}) AS held
    LEFT JOIN (${masks}) AS gone ON held.__in_file = gone.in_file AND held.__at_row >> 6 = gone.block
    WHERE (coalesce(gone.mask, 0) >> CAST(held.__at_row & 63 AS UBIGINT)) & 1 = 0)`;
}
