import type { CheckDefinition } from "../define/asset.js";
import { STAGED } from "../define/checks.js";
import { sqlNames, sqlTokens, substituteParameters } from "../define/sql-tokens.js";
import { isMedallionError, MedallionError } from "../errors.js";
import { callOverRows, tablesNamed } from "../sql/check-shape.js";
import { inDuckDbSpelling } from "../sql/spark-reads.js";
import type { SqlScope } from "./asset-sql.js";
import { explainSqlError } from "./sql-errors.js";

const REPEATS = `{ sql: "select id from staged group by id having count(*) > 1" }`;
const useSql = (example: string): string =>
  `Write it as a sql check, which gives the failing rows and reads the partition after the write as "${STAGED}": ${example}.`;

/** A check's text in a form that DuckDB can parse, whatever its dialect. */
function parsable({ asset: { engine } }: SqlScope, sql: string): string {
  const plain = substituteParameters(sql, () => "NULL", engine);
  return engine === "spark" ? sqlTokens(plain, engine).map(inDuckDbSpelling).join(" ") : plain;
}

/** Tells of each check that looks in `self`, and so misses the very rows that are being written. */
export async function selfWarnings(scope: SqlScope): Promise<string[]> {
  const warnings: string[] = [];
  for (const check of scope.asset.checks) {
    if (!("sql" in check) || !sqlNames(check.sql, scope.asset.engine).has("self")) continue;
    const text = parsable(scope, check.sql);
    const tables = await tablesNamed(scope.session, check.kind === "sql" ? text : `SELECT (${text})`);
    if (!tables?.has("self") || (check.kind === "sql" && tables.has(STAGED))) continue;
    const advice = check.kind === "sql" ? `In a sql check, read "${STAGED}" for those.` : useSql(REPEATS);
    warnings.push(
      `check "${check.name}" reads self, which is the table before the write, so it does not find the new rows there, and misses their duplicates. ${advice}`,
    );
  }
  return warnings;
}

/** What is wrong with an `expect` that looks at several rows. An aggregate cannot judge a row; a window can. */
export async function overRowsAdvice(
  scope: SqlScope,
  check: CheckDefinition,
): Promise<{ readonly isError: boolean; readonly message: string } | undefined> {
  const call = check.kind === "expect" ? await callOverRows(scope.session, parsable(scope, check.sql)) : undefined;
  if (!call) return undefined;
  const message =
    call.kind === "aggregate"
      ? `has the aggregate ${call.name}(), but expect judges one row at a time. ${useSql(`{ sql: "select sum(amount) from staged having sum(amount) < 0" }`)}`
      : `has the window ${call.name}(), which sees only the new rows, and not those that are stored. ${useSql(REPEATS)}`;
  return { isError: call.kind === "aggregate", message: `check "${check.name}" ${message}` };
}

/** Where a step's SQL did not bind, and an `expect` has an aggregate, that is the cause to tell of. */
export async function explainCheckError(scope: SqlScope, error: unknown): Promise<unknown> {
  const explained = explainSqlError(error);
  if (!isMedallionError(explained) || explained.code !== "SQL_INVALID") return error;
  for (const check of scope.asset.checks) {
    const advice = await overRowsAdvice(scope, check);
    if (advice?.isError) return new MedallionError("SQL_INVALID", advice.message);
  }
  return error;
}
