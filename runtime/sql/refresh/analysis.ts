import { type Field, isNested } from "../../define/data-type.js";
import type { ResultColumn, Session } from "../../engines/duckdb/engine.js";
import { exactCast } from "../../engines/duckdb/exact-cast.js";
import { emptyScan } from "../../engines/duckdb/parquet-scan.js";
import { sqlType, withTables } from "../../engines/duckdb/sql-text.js";
import { bindPlan, NotUnderstood } from "./bound-plan.js";
import { followsAfterCast, hasOneForm } from "./key-expressions.js";
import { type Division, divisionOf, type Grouping, type Part, type Value } from "./relation.js";
import type { Term } from "./terms.js";
import { type InputShapes, Walk } from "./walk.js";

export interface StoredValue {
  readonly column: Field;
  /** As the query gives it, before it is cast to the column's type. */
  readonly value: Value;
  /** Its keys are of the column's type, so those that are stored as one value count as one. */
  readonly division: Division;
}

/** By alias, the names of the columns that a query reads. An input of which only the rows are counted has none. */
export type ColumnsRead = ReadonlyMap<string, ReadonlySet<string>>;

export interface Understood {
  readonly reads: ColumnsRead;
  readonly columns: readonly StoredValue[];
  readonly parts: readonly Part[];
  readonly terms: readonly Term[];
  readonly grouping: Grouping | undefined;
}

/** `obstacle` completes "its query …". */
export type Analysis = Understood | { readonly reads: ColumnsRead; readonly obstacle: string };

function storedDivision(division: Division, value: Value, given: ResultColumn, column: Field): Division {
  const stored = sqlType(column.type);
  const canBeKey = !column.volatile && !isNested(column.type) && (value.type === stored || hasOneForm(value.type));
  return new Map(
    [...(canBeKey ? division : [])].map(([part, key]) => [
      part,
      { sql: exactCast(key.sql, given.type, column).value, follows: followsAfterCast(key, value.type, stored) },
    ]),
  );
}

async function understand(
  session: Session,
  shapes: InputShapes,
  sql: string,
  stored: readonly Field[] | undefined,
): Promise<Understood> {
  const tables = shapes.map(([alias, columns]) => [alias, emptyScan(columns)] as const);
  const query = withTables(tables, sql);
  const walk = new Walk(shapes);
  const relation = walk.query(await bindPlan(session, query));
  const given = stored ? await session.describe(query) : [];
  const columns = (stored ?? []).map((column) => {
    const position = given.findIndex(({ name }) => name.toLowerCase() === column.name.toLowerCase());
    const [value, result] = [relation.columns[position], given[position]];
    if (!value || !result) throw new NotUnderstood(`does not give column "${column.name}"`);
    return { column, value, division: storedDivision(divisionOf(relation, value), value, result, column) };
  });
  walk.values.decideRows(columns.map(({ value }) => value));
  const reads = new Map(walk.parts.flatMap(({ alias }) => (alias === undefined ? [] : [[alias, new Set<string>()]])));
  for (const { alias, name } of walk.values.rowReads) reads.get(alias)?.add(name);
  return { reads, columns, parts: walk.parts, terms: relation.terms, grouping: relation.grouping };
}

/** How a query's rows rest on those of its inputs. Without `stored`, none of its own columns matters. */
export async function analyse(
  session: Session,
  shapes: InputShapes,
  sql: string,
  stored?: readonly Field[],
): Promise<Analysis> {
  try {
    return await understand(session, shapes, sql, stored);
  } catch (error) {
    if (!(error instanceof NotUnderstood)) throw error;
    const reads = new Map(shapes.map(([alias, columns]) => [alias, new Set(columns.map(({ name }) => name))]));
    return { reads, obstacle: error.message };
  }
}
