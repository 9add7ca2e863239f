// What the SQL console's query process may import. It starts while a query waits, so it loads only the engine.

export { Engine, type ResultColumn } from "../engines/duckdb/engine.js";
export { duckdb } from "../engines/duckdb/library.js";
export type { Row } from "../engines/duckdb/values.js";
export { csvText, isNumeric } from "../operations/csv.js";
export { type QueryResult, queryFailure, toJsonValue } from "../operations/query.js";
