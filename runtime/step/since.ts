import type { Field } from "../define/data-type.js";
import { isTime } from "../define/since.js";
import { identifier, sqlType } from "../engines/duckdb/sql-text.js";
import type { RowEngine } from "./row-engine.js";
import type { Step } from "./step-types.js";
import { type StoredPartition, storedColumns } from "./stored-partition.js";

const DAY_MS = 86_400_000;

/** `value` less `lookback`, in the column's own type. It is null if that type cannot go back so far. */
function lookedBack(value: string, field: Field, lookback: number): string {
  if (lookback === 0) return value;
  const { type } = field;
  if (!isTime(field)) return `TRY(CAST(${value} - CAST(${lookback} AS BIGINT) AS ${sqlType(type)}))`;
  const earlier =
    type.kind === "date"
      ? `${value} - ${Math.ceil(lookback / DAY_MS)}`
      : `${value} - to_microseconds(${Math.ceil(lookback * 1000)})`;
  return `CASE WHEN year(${earlier}) > 0 THEN ${earlier} END`;
}

/**
 * What the body gets as `since`. It is taken from the rows that the write will keep, so it is undefined whenever they are
 * being discarded.
 */
export async function sinceOf({ asset }: Step, engine: RowEngine, stored: StoredPartition): Promise<unknown> {
  if (!asset.since || stored.rows === 0) return undefined;
  const { column, lookback } = asset.since;
  const columns = storedColumns(asset);
  const field = columns.find(({ name }) => name === column) as Field;
  const name = identifier(column);
  // NaN sorts above every number.
  const isFloating = ["DOUBLE", "FLOAT"].includes(sqlType(field.type));
  const greatest = `SELECT max(${name}) AS greatest FROM (${await engine.scanStored(stored, columns)})${isFloating ? ` WHERE isfinite(${name})` : ""}`;
  const [row] = await engine.all(`SELECT ${lookedBack("greatest", field, lookback)} AS since FROM (${greatest})`);
  return row?.since ?? undefined;
}
