import type { Session } from "../engines/duckdb/engine.js";

/** The macros that DuckDB refuses, whether or not anything calls them. One that names a table is judged where it is called. */
export async function macroErrors({
  createdMacros,
}: Session): Promise<{ asset: string; code: "SQL_INVALID"; message: string }[]> {
  const refusals = await createdMacros.create(createdMacros.macros.all);
  return refusals
    .filter(({ lacksTable }) => !lacksTable)
    .map(({ macro, message }) => ({ asset: `macro:${macro.name}`, code: "SQL_INVALID", message }));
}
