import type { Field } from "../define/data-type.js";
import { sqlNames } from "../define/sql-tokens.js";
import type { ResultColumn, Session } from "../engines/duckdb/engine.js";
import { type NamedQueries, withTables } from "../engines/duckdb/sql-text.js";
import { storedTypeOf } from "../engines/duckdb/stored-type.js";
import { MedallionError } from "../errors.js";
import { folded, parseQuery, type Query, withParts } from "./syntax.js";

const mismatch = (message: string): MedallionError => new MedallionError("COLUMN_MISMATCH", `the query ${message}`);

/** DuckDB tells repeated names apart by a suffix once the query is inside another. DESCRIBE has them as they were. */
async function expectDistinctNames(session: Session, tables: NamedQueries, sql: string): Promise<void> {
  const described = await session.all<{ column_name: string }>(withTables(tables, `DESCRIBE ${sql}`));
  const names = described.map(({ column_name }) => column_name);
  const repeated = names.find((name, index) => names.findIndex((other) => folded(other) === folded(name)) < index);
  if (repeated === undefined) return;
  throw mismatch(
    `gives two columns named "${repeated}". Rename one with AS, or leave one out of a * with EXCLUDE. A join with USING gives its key once.`,
  );
}

function hasUnnamedExpression(query: Query): boolean {
  if (query.left) return hasUnnamedExpression(query.left);
  return (query.select_list ?? []).some(
    (item) => !item.alias && item.class !== "COLUMN_REF" && !withParts(item).some((part) => part.class === "STAR"),
  );
}

/** DuckDB names an expression by its text, which may change with a parameter's value or with an upgrade. */
async function expectNamedExpressions(session: Session, sql: string, given: readonly ResultColumn[]): Promise<void> {
  const written = sqlNames(sql);
  const suspects = given.filter(
    ({ name }) => name === "NULL" || (/^[-\d']|[([]/.test(name) && !written.has(name.toLowerCase())),
  );
  const query = suspects.length > 0 && (await parseQuery(session, sql));
  if (!query || !hasUnnamedExpression(query)) return;
  throw mismatch(`gives a column with no name: ${suspects.at(-1)?.name}. Name it with AS.`);
}

/** The columns that would store a result, all nullable. */
export function storedFieldsOf(given: readonly ResultColumn[]): Field[] {
  return given.map(({ name, type }) => {
    const stored = storedTypeOf(type);
    if (stored) return { name, type: stored, nullable: true };
    throw mismatch(
      `gives "${name}" as ${type}, which Delta cannot store. Cast it, as to VARCHAR; a struct needs a name for each field.`,
    );
  });
}

/** Binds a query, and gives the columns that would store its result. It fails on one that has no name of its own. */
export async function resultColumns(session: Session, tables: NamedQueries, sql: string): Promise<Field[]> {
  const given = await session.describe(tables.length > 0 ? withTables(tables, sql) : `FROM (\n${sql}\n)`);
  if (given.some(({ name }) => /_\d+$/.test(name))) await expectDistinctNames(session, tables, sql);
  await expectNamedExpressions(session, sql, given);
  return storedFieldsOf(given);
}
