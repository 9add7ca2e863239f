import type { CheckDefinition } from "../define/asset.js";
import type { Reference } from "../define/checks.js";
import { isRowCheck, looksInSelf } from "../define/checks.js";
import { showValue } from "../define/value-encoding.js";
import { dialectOf } from "../engines/dialect.js";
import { totalRows } from "../engines/duckdb/parquet-write.js";
import { unionAll } from "../engines/duckdb/sql-text.js";
import { countRepeats, type Repeats } from "../engines/repeats.js";
import { MedallionError } from "../errors.js";
import { keysIn, passes, queryOfCheck, rowsFailing } from "./check-sql.js";
import { countFailing, keepFailedRows } from "./failed-rows.js";
import { countPresent } from "./max-drop.js";
import type { NewRows, RowEngine } from "./row-engine.js";
import { otherPartitions } from "./self-references.js";
import { quarantiningChecks, withKey } from "./stage.js";
import type { CheckResult, Step } from "./step-types.js";

const percent = (share: number): string => `${Number((share * 100).toPrecision(3))}%`;

/** Records results, and fails the step for those that `fatal` picks, or that fail by their own rule. */
function conclude(step: Step, results: readonly CheckResult[], alsoFatal: readonly string[] = []): void {
  step.checks.push(...results);
  const failed = results.filter(({ passed }) => !passed);
  const told = ({ name, message }: CheckResult): string => `check "${name}" failed: ${message}`;
  for (const result of failed) if (result.otherwise !== "fail") step.log.warn(told(result));
  const fatal = [...failed.filter(({ otherwise }) => otherwise === "fail").map(told), ...alsoFatal];
  if (fatal.length > 0)
    throw new MedallionError("CHECK_FAILED", `${fatal.join("; ")}. Nothing was published. Mend the rows or the check.`);
}

function resultOf({ name, otherwise }: CheckDefinition, failedRows: number, message: () => string): CheckResult {
  return { name, otherwise, passed: failedRows === 0, failedRows, message: failedRows > 0 ? message() : undefined };
}

function excesses(step: Step, results: readonly CheckResult[], quarantined: number, total: number): string[] {
  const limits = [
    ...quarantiningChecks(step).map(({ name, maxQuarantined }) => ({
      by: `check "${name}"`,
      limit: maxQuarantined,
      rows: results.find((result) => result.name === name)?.failedRows ?? 0,
    })),
    {
      by:
        results
          .filter(({ passed, otherwise }) => !passed && otherwise === "quarantine")
          .map(({ name }) => `check "${name}"`)
          .join(" and ") || "onInvalid",
      limit: step.asset.maxQuarantined,
      rows: quarantined,
    },
  ];
  return limits.flatMap(({ by, limit, rows }) =>
    limit !== undefined && rows / total > limit
      ? `${by} quarantined ${rows} of ${total} rows (${percent(rows / total)}), over the maxQuarantined of ${percent(limit)}`
      : [],
  );
}

/** Of the rows that pass, only their number is needed. */
type JudgedRows = Omit<NewRows, "good"> & { readonly good: readonly { readonly rows: number }[] };

/** The checks on each new row. Those that quarantine were decided as the files were written. */
export async function auditNewRows(step: Step, engine: RowEngine, staged: JudgedRows): Promise<void> {
  const { columnList, withTables } = dialectOf(step.asset);
  const { columns, good, misfits, quarantined } = staged;
  const total = totalRows(good) + quarantined;
  const results = quarantiningChecks(step).map((check, index) => {
    const failed = staged.failures[index] ?? 0;
    return resultOf(check, failed, () => `${failed} of ${total} rows were quarantined`);
  });

  const counted = step.asset.checks.filter(
    (check) => isRowCheck(check) && !looksInSelf(check) && check.otherwise !== "quarantine",
  );
  if (counted.length > 0) {
    const rows = withKey(step, staged.fitting());
    const verdicts = `SELECT ${counted.map((check, index) => `${passes(step, check)} AS p${index}`).join(", ")} FROM (${rows})`;
    const counts = counted.map((_, index) => `count(*) FILTER (WHERE NOT p${index}) AS n${index}`);
    const [found] = await engine.all(withTables(step.tables, `SELECT ${counts.join(", ")} FROM (${verdicts})`));
    for (const [index, check] of counted.entries()) {
      const failed = Number(found?.[`n${index}`]);
      const sample = `SELECT ${columnList(columns)} FROM (SELECT *, ${passes(step, check)} AS __passes FROM (${rows})) WHERE NOT __passes LIMIT 1`;
      const [row] = failed > 0 ? await engine.all(withTables(step.tables, sample)) : [];
      results.push(resultOf(check, failed, () => `${failed} of ${total} rows do not pass, such as ${showValue(row)}`));
    }
  }
  if (misfits > 0) step.log.warn(`${misfits} of ${total} rows had a value that does not fit, and were quarantined`);
  const overLimit = excesses(step, results, quarantined, total);
  const failed = results.filter(({ passed }) => !passed);
  // The quarantine gets its rows only if the step succeeds.
  const isRefused = overLimit.length > 0 || failed.some(({ otherwise }) => otherwise === "fail");
  for (const check of step.asset.checks) {
    if (!failed.some(({ name }) => name === check.name) || (check.otherwise === "quarantine" && !isRefused)) continue;
    const condition = passes(step, check, staged.parents);
    await keepFailedRows(step, engine, check.name, rowsFailing(step, condition, withKey(step, staged.fitting())));
  }
  conclude(step, results, overLimit);
}

function comparableKey({ asset }: Step, key: string): string {
  const { identifier, comparable } = dialectOf(asset);
  return comparable(identifier(key), asset.columns.find(({ name }) => name === key)?.type ?? { kind: "string" });
}

/** A query for every row whose key another row has too, with those of one key together. */
function repeatedRows(step: Step, query: string, keys: readonly string[]): string {
  const key = keys.map((each) => comparableKey(step, each)).join(", ");
  return `SELECT * FROM (SELECT *, count(*) OVER (PARTITION BY ${key}) AS __count FROM (${query})) WHERE __count > 1 ORDER BY ${key}`;
}

/** How many rows repeat an earlier row's key, and one such key. Nulls count as equal. */
export async function findRepeats(
  step: Step,
  engine: RowEngine,
  query: string,
  keys: readonly string[],
): Promise<Repeats> {
  const { identifier } = dialectOf(step.asset);
  const values = keys.map((key) => `${comparableKey(step, key)} AS ${identifier(key)}`);
  return countRepeats(engine, query, values);
}

/** The result of a check whose failing rows a query gives. They are kept, to be shown. */
async function judgeByQuery(
  step: Step,
  engine: RowEngine,
  check: CheckDefinition,
  query: string,
): Promise<CheckResult> {
  const { rows, message } = await countFailing(engine, query);
  if (rows > 0) await keepFailedRows(step, engine, check.name, query, check.kind === "sql");
  return resultOf(check, rows, () => message);
}

/** The rows of the partition after the write that refer to a row which the table would not have. */
async function auditSelfReference(
  step: Step,
  engine: RowEngine,
  check: Reference,
  rows: string,
): Promise<CheckResult[]> {
  const keys = unionAll([rows, ...otherPartitions(step)].map((each) => keysIn(step, check, each)));
  const orphans = rowsFailing(step, passes(step, check, { keys: new Map([[check.name, keys]]) }), rows);
  if (check.otherwise !== "quarantine") return [await judgeByQuery(step, engine, check, orphans)];
  // The new orphans are in quarantine by now. Only new rows can go there, so a stored orphan fails the step.
  const result = await judgeByQuery(step, engine, { ...check, otherwise: "fail" }, orphans);
  if (result.passed) return [];
  const earlier = step.checks.findIndex(({ name }) => name === check.name);
  if (earlier >= 0) step.checks.splice(earlier, 1);
  return [{ ...result, message: `the write takes away rows that stored rows refer to, so ${result.message}` }];
}

/** The checks on the partition as it would be after the write. `query` gives the rows that a check has to see. */
export async function auditPartition(
  step: Step,
  engine: RowEngine,
  query: (check: CheckDefinition) => Promise<string>,
  allRows: number,
  rowsBefore: () => Promise<number>,
): Promise<void> {
  const results: CheckResult[] = [];
  // A history's closed versions are no part of what it says now.
  const isHistory = step.asset.write.mode === "history";
  const present = async (check: CheckDefinition): Promise<string> =>
    isHistory ? `SELECT * FROM (${await query(check)}) WHERE valid_to IS NULL` : query(check);
  const rowsAfter = async (check: CheckDefinition): Promise<number> =>
    isHistory ? countPresent(step, engine, await query(check)) : allRows;
  for (const check of step.asset.checks) {
    if (check.kind === "maxDrop") {
      const before = await rowsBefore();
      const rows = await rowsAfter(check);
      const fall = before > rows ? (before - rows) / before : 0;
      const message = `the rows would fall from ${before} to ${rows}, by ${percent(fall)}, and at most ${percent(check.share)} is allowed`;
      results.push(resultOf(check, fall > check.share ? before - rows : 0, () => message));
    } else if (check.kind === "minRows") {
      const rows = await rowsAfter(check);
      results.push(
        resultOf(
          check,
          Math.max(0, check.rows - rows),
          () => `there would be ${rows} rows, and at least ${check.rows} are needed`,
        ),
      );
    } else if (check.kind === "unique") {
      const rows = withKey(step, await present(check));
      const repeats = await findRepeats(step, engine, rows, check.columns);
      if (repeats.rows > 0) await keepFailedRows(step, engine, check.name, repeatedRows(step, rows, check.columns));
      results.push(resultOf(check, repeats.rows, () => repeats.example));
    } else if (check.kind === "sql") {
      const failing = queryOfCheck(step, check.sql, withKey(step, await query(check)));
      results.push(await judgeByQuery(step, engine, check, failing));
    } else if (looksInSelf(check)) {
      results.push(...(await auditSelfReference(step, engine, check, withKey(step, await present(check)))));
    }
  }
  conclude(step, results);
}
