import { type Conformed, conform } from "../../engines/spark/conform.js";
import { SparkSession } from "../../engines/spark/session.js";
import { emptyScan, withTables } from "../../engines/spark/sql-text.js";
import { bindParameters, type SqlScope, spareColumns } from "../asset-sql.js";

/** The query of a `sql` body on Spark, under the declared columns. */
export async function bodyQueryOnSpark(scope: SqlScope, spark: SparkSession, text: string): Promise<Conformed> {
  const { asset, tables } = scope;
  const query = withTables(tables, bindParameters(scope, text));
  const given = await spark.describe(query);
  return conform(query, given, asset.columns, {
    subject: "the query",
    isSpare: await spareColumns(scope, spark, text, given),
    listsDifferences: scope.isOnlyChecked === true,
    keepMisfits: asset.onInvalid === "quarantine",
  });
}

/** Binds SQL on Spark without running it, in a session of its own. */
export function sparkBinder() {
  const spark = new SparkSession();
  return {
    emptyScan,
    body: (scope: SqlScope, text: string): Promise<Conformed> => bodyQueryOnSpark(scope, spark, text),
    describe: (query: string): Promise<unknown> => spark.describe(query),
    close: (): Promise<void> => spark.close(),
  };
}
