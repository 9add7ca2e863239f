import { digest } from "../../define/digest.js";
import { sqlMessage } from "../../engines/duckdb/engine.js";
import { identifier, pathList } from "../../engines/duckdb/sql-text.js";
import { expectColumns, expectOneHeaderEach, matchHeaders } from "./headers.js";
import { cutShort, type LocalFile, type Reading, type Table, type Tables } from "./reading.js";
import { withExactDecimals } from "./wide-decimals.js";

function describe({ path, label }: LocalFile, reading: Reading): Promise<Record<string, unknown>[]> {
  return reading
    .sql(`DESCRIBE FROM read_parquet(${pathList([path])}, hive_partitioning = false)`)
    .catch((error: unknown) => {
      reading.signal.throwIfAborted();
      throw cutShort(label, sqlMessage(error).replaceAll(path, label));
    });
}

export async function parquetTables(file: LocalFile, reading: Reading): Promise<Tables> {
  const { label } = file;
  const stated = await describe(file, reading);
  const headers = stated.map((column) => String(column.column_name));
  const matches = matchHeaders(headers, reading);
  expectOneHeaderEach(label, matches);
  expectColumns(label, headers, matches, reading);
  reading.log(`${label}: Parquet.`);
  const withDoubles = matches.filter(({ index }) => String(stated[index]?.column_type).includes("DOUBLE"));
  const path = withDoubles.length > 0 ? await withExactDecimals(file, withDoubles, reading) : file.path;
  const described = path === file.path ? stated : await describe({ path, label }, reading);
  const table: Table = {
    label,
    path,
    // DuckDB casts a list of files to the types of the first, so the comment keeps files of other types apart.
    scan: (paths) =>
      `read_parquet(${paths}, hive_partitioning = false, filename = '__file') /* ${digest(JSON.stringify(described))} */`,
    columns: matches.map(({ column, header, index }) => ({
      column,
      header,
      sql: identifier(header),
      holds: described[index]?.column_type === "VARCHAR" ? "text" : "typed",
    })),
    favoursPoint: true,
  };
  const place = headers.includes("file_row_number") ? "'a row'" : "'row ' || (file_row_number + 1)";
  return { quick: [table], careful: async () => ({ ...table, place }) };
}
