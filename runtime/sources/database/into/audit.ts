import { isFloating, isNested } from "../../../define/data-type.js";
import { columnList, identifier, literal } from "../../../engines/duckdb/sql-text.js";
import { MedallionError } from "../../../errors.js";
import type { Write } from "./change.js";
import { jsonText } from "./json-text.js";
import type { Pair } from "./target.js";

/** A condition in DuckDB's SQL, and what the values that meet it are. */
type Misfit = readonly [condition: string, what: string];

function misfitsOf({ field: { name, type, nullable }, column, capacity }: Pair): Misfit[] {
  const { decimals, digits, characters, pattern, lacks = [] } = capacity;
  const value = identifier(name);
  const text = isNested(type) ? jsonText(value, type) : `CAST(${value} AS VARCHAR)`;
  const misfits: Misfit[] = [];
  const add = (applies: unknown, condition: string, what: string): unknown =>
    applies && misfits.push([condition, what]);
  // MySQL and SQLite put a counter or the time in place of some such nulls.
  add(nullable && !column.nullable, `${value} IS NULL`, "a null");
  add(characters !== undefined, `length(${text}) > ${characters}`, `text of over ${characters} characters`);
  add(pattern, `NOT regexp_full_match(${text}, ${literal(pattern ?? "")})`, "text that it would spell differently");
  add(type.kind === "string" && lacks.includes("NUL"), `contains(${value}, chr(0))`, "a NUL character");
  add(isFloating(type) && lacks.includes("NaN"), `isnan(${value})`, "NaN");
  add(isFloating(type) && lacks.includes("infinity"), `isinf(${value})`, "an infinity");
  if (type.kind === "decimal") {
    const isCut = decimals !== undefined && decimals < type.scale;
    add(isCut, `${value} <> trunc(${value}, ${decimals})`, `a number with over ${decimals} decimals`);
    const significant = `length(trim(translate(${text}, '-.', ''), '0'))`;
    add(digits && digits < type.precision, `${significant} > ${digits}`, `a number of over ${digits} digits`);
  }
  if (type.kind === "timestamp" || type.kind === "timestampNtz") {
    const isCut = decimals !== undefined && decimals < 6;
    const unit = 10 ** (6 - (decimals ?? 6));
    add(isCut, `epoch_us(${value}) % ${unit} <> 0`, `a time with over ${decimals} decimals of a second`);
  }
  return misfits;
}

const rowsHave = (count: unknown): string => (Number(count) === 1 ? "1 row has" : `${count} rows have`);

/** Fails on a value that the database would change, or would refuse without saying which column it is in. */
export async function expectExactValues({ delivery, dialect, label }: Write, pairs: readonly Pair[]): Promise<void> {
  const misfits = pairs.flatMap((pair) => misfitsOf(pair).map(([condition, what]) => ({ ...pair, condition, what })));
  if (misfits.length === 0 || delivery.rows === 0) return;
  const counts = misfits.map(({ condition }, at) => `count(*) FILTER (${condition}) AS n${at}`);
  const [found = {}] = await delivery.sql(`SELECT ${counts.join(", ")} FROM (${delivery.query})`);
  for (const [at, { column, what }] of misfits.entries()) {
    if (Number(found[`n${at}`]) === 0) continue;
    throw new MedallionError(
      "VALUE_INVALID",
      `${rowsHave(found[`n${at}`])} ${what} in "${column.name}", which ${dialect.product} cannot hold in that column (${column.type}) of ${label}. Change or leave out such values in the query.`,
    );
  }
}

/** Fails unless the keys tell every row from the others. */
export async function expectMergeKeys({ delivery }: Write, keys: readonly string[]): Promise<void> {
  for (const key of keys) {
    const type = delivery.columns.find(({ name }) => name === key)?.type;
    const names = delivery.columns.map(({ name }) => name).join(", ");
    if (!type)
      throw new MedallionError("COLUMN_MISMATCH", `the merge key "${key}" is not one of its columns: ${names}.`);
    if (isNested(type) || type.kind === "json")
      throw new MedallionError("COLUMN_MISMATCH", `the merge key "${key}" is written as JSON. Merge on plain columns.`);
  }
  const hasNull = keys.map((key) => `${identifier(key)} IS NULL`).join(" OR ");
  const [nulls] = await delivery.sql(`SELECT count(*) AS count FROM (${delivery.query}) WHERE ${hasNull}`);
  if (Number(nulls?.count) > 0) {
    const message = `${rowsHave(nulls?.count)} a null in the merge key (${keys.join(", ")}), which matches no stored row. Fill it or leave such rows out in the query.`;
    throw new MedallionError("VALUE_INVALID", message);
  }
  const renamed = keys.map((_, at) => `k${at}`);
  const [repeat] = await delivery.sql(
    `SELECT count(*) AS count, left(concat_ws(', ', ${renamed}), 200) AS key
     FROM (SELECT ${columnList(keys)} FROM (${delivery.query})) keys(${renamed}) GROUP BY ${renamed} HAVING count(*) > 1 LIMIT 1`,
  );
  if (repeat) {
    const message = `${rowsHave(repeat.count)} the merge key (${keys.join(", ")}) = (${repeat.key}). Have the query give one row for each key.`;
    throw new MedallionError("DUPLICATE_KEY", message);
  }
}

/** PostgreSQL would cut a long name short, which could make it another table's. */
export function expectNames({ target, dialect }: Write, names: readonly string[]): void {
  for (const name of names) {
    const refuse = (problem: string): never => {
      const message = `the name ${JSON.stringify(name)} ${problem}. Choose another.`;
      throw new MedallionError("DEFINITION_INVALID", message);
    };
    if (name.includes("\0")) refuse("has a NUL character");
    if (!target.names) continue;
    const { most, unit } = target.names;
    const length = unit === "bytes" ? Buffer.byteLength(name) : [...name].length;
    if (length > most) refuse(`has ${length} ${unit}, and ${dialect.product} allows ${most}`);
  }
}
