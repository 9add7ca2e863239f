import { asDiskFailure } from "../delta/storage/faults.js";
import { asMisfit } from "../engines/duckdb/conform.js";
import { sqlMessage } from "../engines/duckdb/engine.js";
import { isMedallionError, MedallionError, messageOf } from "../errors.js";

/** Gives DuckDB's errors and a full disk their codes, and leaves any other as it is. */
export function explainSqlError(error: unknown): unknown {
  const diskFailure = asDiskFailure(error);
  if (diskFailure) return diskFailure;
  if (isMedallionError(error) || !/^[\w ]+ Error: /.test(messageOf(error))) return error;
  if (sqlMessage(error).startsWith("INTERNAL Error")) {
    const [cause] = sqlMessage(error).split("\n");
    return new MedallionError("SQL_FAILED", `${cause}. That is a fault in DuckDB, so write the query in another way.`, {
      cause: error,
    });
  }
  const code = /^(Binder|Parser|Catalog) Error/.test(messageOf(error)) ? "SQL_INVALID" : "SQL_FAILED";
  return asMisfit(error) ?? new MedallionError(code, sqlMessage(error), { cause: error });
}
