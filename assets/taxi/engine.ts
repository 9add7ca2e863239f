/** The queries of silver and gold read the same in both dialects, so TAXI_ENGINE=spark is all that it takes to move them. */
export const engine = process.env.TAXI_ENGINE === "spark" ? "spark" : "duckdb";
