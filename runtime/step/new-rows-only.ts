import type { Field } from "../define/data-type.js";
import { typeName } from "../define/data-type.js";
import { columnsOf } from "../delta/table-state.js";
import { Converter } from "../engines/convert.js";
import { dialectOf } from "../engines/dialect.js";
import { lateColumnsOf, withoutPaths } from "../ledger/late-columns.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { Step } from "./step-types.js";

/** The rows of `fresh` that `stored` does not have as often, by `compared`. It is EXCEPT ALL that keeps the other columns. */
export function exceptAll(
  { asset }: Step,
  fresh: string,
  stored: string,
  columns: readonly Field[],
  compared: readonly Field[],
): string {
  const dialect = dialectOf(asset);
  const converter = new Converter(dialect);
  const valueIn = (table: string, { name, type }: Field): string => {
    const whole = columns.find((column) => column.name === name)?.type ?? type;
    return dialect.comparable(converter.value(`${table}.${dialect.identifier(name)}`, whole, type), type);
  };
  const numbered = `SELECT *, row_number() OVER (PARTITION BY ${compared.map((column) => valueIn("n", column))} ORDER BY NULL) AS __nth FROM (${fresh}) n`;
  const counted = `SELECT ${compared.map((column, index) => `${valueIn("o", column)} AS __${index}`)}, count(*) AS __count FROM (${stored}) o GROUP BY ALL`;
  // Plain equality lets DuckDB skip files by their bounds.
  const equal = compared.map(
    (column, index) => `${valueIn("n", column)} ${column.nullable ? "IS NOT DISTINCT FROM" : "="} o.__${index}`,
  );
  return `SELECT ${dialect.columnList(columns, "n")} FROM (${numbered}) n LEFT JOIN (${counted}) o ON ${equal.join(" AND ")}
    WHERE n.__nth > coalesce(o.__count, 0)`;
}

/** A condition for a row that has a value in a column or field that `earlier` lacks. */
function hasLaterValues({ asset }: Step, columns: readonly Field[], earlier: readonly Field[]): string {
  const dialect = dialectOf(asset);
  const converter = new Converter(dialect);
  const conditions = columns.flatMap(({ name, type }) => {
    const value = `o.${dialect.identifier(name)}`;
    const old = earlier.find((column) => column.name === name)?.type;
    if (!old) return `${value} IS NOT NULL`;
    if (typeName(old) === typeName(type)) return [];
    const cleared = converter.value(converter.value(value, type, old), old, type);
    return `${dialect.comparable(value, type)} IS DISTINCT FROM ${dialect.comparable(cleared, type)}`;
  });
  return conditions.join(" OR ") || "false";
}

/** The columns and fields that some of the partition's stored rows were written without. */
export function lateColumnsIn({ asset, state, record }: Step): NonNullable<LedgerEntry["lateColumns"]> {
  const entry = record?.entry;
  return state && entry ? lateColumnsOf(entry, state.codes.get(entry.code), columnsOf(state), asset.columns) : [];
}

/**
 * A query for the rows of `fresh` that are not stored yet. A stored row is compared only on the columns that it was
 * written with: those in which it has a value, and those of `leastGeneration`, an expression over `o`.
 */
export function newRowsOnly(
  step: Step,
  fresh: string,
  stored: string,
  columns: readonly Field[],
  leastGeneration = "0",
): string {
  const late = lateColumnsIn(step);
  const compared = columns.filter((column) => !column.volatile);
  if (late.length === 0) return exceptAll(step, fresh, stored, columns, compared);
  const columnsAt = (generation: number): Field[] => withoutPaths(compared, late.slice(generation).flat());
  const byValues = late.map(
    (_, index) => `CASE WHEN ${hasLaterValues(step, compared, columnsAt(index))} THEN ${index + 1} ELSE 0 END`,
  );
  const generationOfRow = `least(${late.length}, greatest(${[leastGeneration, ...byValues].join(", ")}))`;
  let rows = fresh;
  // The rows with the most columns go first, so that an older row never takes the place of an exact match.
  for (let generation = late.length; generation >= 0; generation--) {
    const known = columnsAt(generation);
    if (known.length > 0)
      rows = exceptAll(
        step,
        rows,
        `SELECT * FROM (${stored}) o WHERE ${generationOfRow} = ${generation}`,
        columns,
        known,
      );
  }
  return rows;
}
