import type { CheckDefinition } from "../../define/asset.js";
import { isRowCheck } from "../../define/checks.js";
import { sqlNames } from "../../define/sql-tokens.js";
import { showValue } from "../../define/value-encoding.js";
import { columnList, withTables } from "../../engines/duckdb/sql-text.js";
import { passes, type SqlScope } from "../../step/asset-sql.js";
import { remedy, type Subject } from "./subject.js";

/** Why a check need not hold of the stored rows, though it did when they were written. */
function whyNotRun({ asset, reads }: Subject, check: CheckDefinition, readsTables: boolean): string | undefined {
  if (asset.engine === "spark" && isRowCheck(check)) return "is in Spark's dialect";
  const [read] = Object.hasOwn(reads.checks, check.name) ? (reads.checks[check.name] ?? []) : [];
  if (read && (read.kind !== "file" || asset.write.mode !== "overwrite")) return `reads ${read.name}`;
  return readsTables ? "judged each row against tables as they were when it came" : undefined;
}

function readsChangingTables({ asset }: Subject, check: CheckDefinition): boolean {
  const names =
    check.kind === "expect"
      ? sqlNames(check.sql)
      : new Set(check.kind === "references" ? [check.alias.toLowerCase()] : []);
  const changing = asset.inputs.filter(({ added }) => added || asset.write.mode !== "overwrite");
  return names.has("self") || changing.some(({ alias }) => names.has(alias.toLowerCase()));
}

async function failureOf(scope: SqlScope, check: CheckDefinition, rows: string): Promise<string | undefined> {
  const { session, tables } = scope;
  if (check.kind === "minRows") {
    const { n } = await session.one(`SELECT count(*) AS n FROM (${rows})`);
    return Number(n) < check.rows ? `there are ${n} rows, and at least ${check.rows} are needed` : undefined;
  }
  if (check.kind === "unique") {
    const repeated = `SELECT ${columnList(check.columns)}, count(*) AS __count FROM (${rows}) GROUP BY ALL HAVING count(*) > 1`;
    const [{ __count, ...key } = {}] = await session.all(`${repeated} ORDER BY ALL LIMIT 1`);
    return __count === undefined ? undefined : `${showValue(key)} is there ${__count} times`;
  }
  const failing = `SELECT * EXCLUDE (__passes) FROM (SELECT *, ${passes(scope, check)} AS __passes FROM (${rows})) WHERE NOT __passes`;
  const { n } = await session.one(withTables(tables, `SELECT count(*) AS n FROM (${failing})`));
  if (Number(n) === 0) return undefined;
  const example = await session.one(withTables(tables, `${failing} LIMIT 1`));
  return `${n} of the stored rows ${Number(n) === 1 ? "does" : "do"} not pass, such as ${showValue(example)}`;
}

/** Runs the checks on a partition's stored rows. One that only warns lets its rows be published, so it is left out. */
export async function verifyChecks(subject: Subject, scope: SqlScope, key: string, stored: string): Promise<void> {
  const { asset } = subject;
  // A history's closed versions are no part of what it says now.
  const rows = asset.write.mode === "history" ? `SELECT * FROM (${stored}) WHERE valid_to IS NULL` : stored;
  // `maxDrop` judges a write, and says nothing of the rows that are stored.
  for (const check of asset.checks.filter(({ kind, otherwise }) => otherwise !== "warn" && kind !== "maxDrop")) {
    const why = whyNotRun(subject, check, readsChangingTables(subject, check));
    const failure = why === undefined ? await failureOf(scope, check, rows) : undefined;
    if (why) subject.notCompared(`check "${check.name}" was not run, since it ${why}.`);
    if (failure) subject.problem(key, `check "${check.name}" fails: ${failure}. ${remedy(subject, key)}`);
  }
}
