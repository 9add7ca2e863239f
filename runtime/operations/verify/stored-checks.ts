import type { CheckDefinition } from "../../define/asset.js";
import { keepsBuiltRows } from "../../define/asset.js";
import { isRowCheck, looksInSelf } from "../../define/checks.js";
import { sqlNames } from "../../define/sql-tokens.js";
import { showValue } from "../../define/value-encoding.js";
import { columnList } from "../../engines/duckdb/sql-text.js";
import { scanAsset } from "../../project/table-scan.js";
import type { SqlScope } from "../../step/asset-sql.js";
import { overRowsAdvice } from "../../step/check-advice.js";
import { keysIn, passes, queryOfCheck, rowsFailing } from "../../step/check-sql.js";
import { countFailing } from "../../step/failed-rows.js";
import { remedy, type Subject } from "./subject.js";

/** Why a check need not hold of the stored rows, though it did when they were written. */
function whyNotRun({ asset, reads }: Subject, check: CheckDefinition, readsTables: boolean): string | undefined {
  if (asset.engine === "spark" && (isRowCheck(check) || check.kind === "sql")) return "is in Spark's dialect";
  const [read] = Object.hasOwn(reads.checks, check.name) ? (reads.checks[check.name] ?? []) : [];
  if (read && (read.kind !== "file" || asset.write.mode !== "overwrite")) return `reads ${read.name}`;
  if (!readsTables) return undefined;
  return check.kind === "sql"
    ? "read tables as they were at the write"
    : "judged each row against tables as they were when it came";
}

function readsChangingTables({ asset }: Subject, check: CheckDefinition): boolean {
  if (looksInSelf(check)) return false;
  const names =
    "sql" in check ? sqlNames(check.sql) : new Set(check.kind === "references" ? [check.alias.toLowerCase()] : []);
  // A `sql` check judges all the rows again at each write, so it holds for as long as the asset is current.
  const { mode } = asset.write;
  const judgesOnce =
    check.kind === "sql" ? keepsBuiltRows(asset) || mode === "ignore" || mode === "error" : mode !== "overwrite";
  const changing = asset.inputs.filter(({ added }) => added || judgesOnce);
  return names.has("self") || changing.some(({ alias }) => names.has(alias.toLowerCase()));
}

/** A history's closed versions are no part of what it says now. */
const presentRows = ({ asset }: SqlScope, rows: string): string =>
  asset.write.mode === "history" ? `SELECT * FROM (${rows}) WHERE valid_to IS NULL` : rows;

async function failureOf(
  { project, state }: Subject,
  scope: SqlScope,
  check: CheckDefinition,
  stored: string,
): Promise<string | undefined> {
  const { asset, session } = scope;
  if (check.kind === "sql") {
    const failing = await countFailing(session, queryOfCheck(scope, check.sql, stored));
    return failing.rows > 0 ? failing.message : undefined;
  }
  const rows = presentRows(scope, stored);
  if (check.kind === "minRows") {
    const { n } = await session.one(`SELECT count(*) AS n FROM (${rows})`);
    return Number(n) < check.rows ? `there are ${n} rows, and at least ${check.rows} are needed` : undefined;
  }
  if (check.kind === "unique") {
    const repeated = `SELECT ${columnList(check.columns)}, count(*) AS __count FROM (${rows}) GROUP BY ALL HAVING count(*) > 1`;
    const [{ __count, ...key } = {}] = await session.all(`${repeated} ORDER BY ALL LIMIT 1`);
    return __count === undefined ? undefined : `${showValue(key)} is there ${__count} times`;
  }
  const keys = new Map<string, string>();
  if (looksInSelf(check)) {
    keys.set(check.name, keysIn(scope, check, presentRows(scope, (await scanAsset(project, asset, state)).sql)));
  }
  const failing = rowsFailing(scope, passes(scope, check, { keys }), rows);
  const { n } = await session.one(`SELECT count(*) AS n FROM (${failing})`);
  if (Number(n) === 0) return undefined;
  const example = await session.one(`${failing} LIMIT 1`);
  return `${n} of the stored rows ${Number(n) === 1 ? "does" : "do"} not pass, such as ${showValue(example)}`;
}

/** Runs the checks on a partition's stored rows. One that only warns lets its rows be published, so it is left out. */
export async function verifyChecks(subject: Subject, scope: SqlScope, key: string, stored: string): Promise<void> {
  const { asset } = subject;
  // `maxDrop` judges a write, and says nothing of the rows that are stored.
  for (const check of asset.checks.filter(({ kind, otherwise }) => otherwise !== "warn" && kind !== "maxDrop")) {
    const advice = await overRowsAdvice(scope, check);
    if (advice?.isError) {
      subject.problem(key, advice.message);
      continue;
    }
    const why = whyNotRun(subject, check, readsChangingTables(subject, check));
    const failure = why === undefined ? await failureOf(subject, scope, check, stored) : undefined;
    if (why) subject.notCompared(`check "${check.name}" was not run, since it ${why}.`);
    if (failure) subject.problem(key, `check "${check.name}" fails: ${failure}. ${remedy(subject, key)}`);
  }
}
