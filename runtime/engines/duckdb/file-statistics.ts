import { type Field, isFloating, isNested } from "../../define/data-type.js";
import type { ColumnStatistics } from "../../delta/statistics.js";
import type { Session } from "./engine.js";
import { identifier, pathList } from "./sql-text.js";

/**
 * By column, a new file's statistics, from those that DuckDB reported on writing it. It loses some on joining those of the
 * row groups: a NaN that is not in the last, and both bounds if one group is all null. Those are looked up in the file.
 */
export async function completeStatistics(
  session: Session,
  file: { readonly path: string; readonly rows: number },
  columns: readonly Field[],
  reported: (column: string) => ColumnStatistics,
): Promise<Map<string, ColumnStatistics>> {
  const statistics = new Map(columns.map(({ name }) => [name, reported(name)]));
  const amend = (name: string, found: ColumnStatistics): unknown =>
    statistics.set(name, { ...reported(name), ...found });
  const path = pathList([file.path]);
  const valued = columns.filter(({ name, type }) => !isNested(type) && reported(name).null_count !== String(file.rows));

  if (valued.some(({ type }) => isFloating(type))) {
    // A row group with a NaN is given no bounds.
    const unbounded = await session.all<{ name: string }>(
      `SELECT DISTINCT path_in_schema AS name FROM parquet_metadata(${path})
       WHERE type IN ('DOUBLE', 'FLOAT') AND stats_max_value IS NULL AND stats_null_count IS DISTINCT FROM num_values`,
    );
    for (const { name } of unbounded) amend(name, { has_nan: "true" });
  }

  const lacking = valued.filter(({ name, type }) => {
    const { min, max } = reported(name);
    return /^(date|timestamp)/.test(type.kind) && (min === undefined || max === undefined);
  });
  for (const { name } of lacking) {
    const stored = `read_parquet(${path}, hive_partitioning = false)`;
    const [min, max] = ["min", "max"].map((side) => `CAST(${side}(${identifier(name)}) AS VARCHAR) AS ${side}`);
    const found = await session.one<Record<"min" | "max", string | null>>(`SELECT ${min}, ${max} FROM ${stored}`);
    amend(name, { min: found.min ?? undefined, max: found.max ?? undefined });
  }
  return statistics;
}
