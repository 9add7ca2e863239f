import type { CheckDefinition } from "../define/asset.js";
import { isRowCheck, looksInSelf } from "../define/checks.js";
import { dialectOf } from "../engines/dialect.js";
import { sqlMessage } from "../engines/duckdb/engine.js";
import { isOpenPivot, UNBOUND_PIVOT } from "../engines/duckdb/open-pivot.js";
import { MedallionError } from "../errors.js";
import type { SqlScope } from "../step/asset-sql.js";
import { overRowsAdvice, selfWarnings } from "../step/check-advice.js";
import { keysIn, passes, queryOfCheck } from "../step/check-sql.js";

const OWN_ROWS = "SELECT * FROM self";

function queryToBind(scope: SqlScope, check: CheckDefinition): string | undefined {
  if (check.kind === "sql") return queryOfCheck(scope, check.sql, new Map(scope.tables).get("self") as string);
  if (!isRowCheck(check)) return undefined;
  const keys = new Map(looksInSelf(check) ? [[check.name, keysIn(scope, check, OWN_ROWS)]] : []);
  return dialectOf(scope.asset).withTables(scope.tables, `SELECT ${passes(scope, check, { keys })} FROM (${OWN_ROWS})`);
}

/** Binds an asset's checks to the scope's empty tables, and gives the errors. */
export async function bindChecks(
  scope: SqlScope,
  describe: (query: string) => Promise<unknown>,
  warn: (message: string) => void,
): Promise<MedallionError[]> {
  const errors: MedallionError[] = [];
  (await selfWarnings(scope)).forEach(warn);
  for (const check of scope.asset.checks) {
    const advice = await overRowsAdvice(scope, check);
    if (advice?.isError) {
      errors.push(new MedallionError("SQL_INVALID", advice.message));
      continue;
    }
    if (advice) warn(advice.message);
    const query = queryToBind(scope, check);
    if (query === undefined) continue;
    await describe(query).catch((error: unknown) => {
      if (isOpenPivot(error)) warn(`check "${check.name}": ${UNBOUND_PIVOT}`);
      else
        errors.push(new MedallionError("SQL_INVALID", `check "${check.name}": ${sqlMessage(error)}`, { cause: error }));
    });
  }
  return errors;
}
