import type * as Arrow from "apache-arrow";
import type { ArrowRows } from "../../define/body.js";
import { binding, coded } from "../../delta/binding.js";
import type { Session } from "./engine.js";
import { plainScan } from "./parquet-scan.js";
import { literal } from "./sql-text.js";

export function isArrow(value: unknown): value is ArrowRows {
  const { numRows, schema, getChild } = (value ?? {}) as Partial<Arrow.Table>;
  return typeof numRows === "number" && typeof getChild === "function" && Array.isArray(schema?.fields);
}

/** Stores an Arrow table or batch at `path`, and gives a query for its rows. */
export async function scanArrow(rows: ArrowRows, path: string): Promise<string> {
  const { Field, RecordBatch, Schema, Table, tableToIPC, TimeUnit } = await import("apache-arrow");
  const given = "batches" in rows ? (rows as Arrow.Table) : new Table(rows as Arrow.RecordBatch);
  // DuckDB would cut an instant's nanoseconds off unseen. Without its zone it keeps them, and still means UTC.
  const unzoned = ({ name, type, nullable, metadata }: Arrow.Field): Arrow.Field => {
    const zone = type.timezone && type.unit === TimeUnit.NANOSECOND ? { timezone: { value: null } } : undefined;
    const children = type.children && { children: { value: type.children.map(unzoned) } };
    return new Field(name, Object.create(type, { ...zone, ...children }), nullable, metadata);
  };
  const schema = new Schema(given.schema.fields.map(unzoned));
  const table = new Table(
    schema,
    given.batches.map((batch) => new RecordBatch(schema, batch.data)),
  );
  const { buffer, byteOffset, byteLength } = tableToIPC(table, "stream");
  await coded("An Arrow table", binding().arrowToParquet(Buffer.from(buffer, byteOffset, byteLength), path));
  return plainScan(path);
}

/** A query's rows as an Arrow table, by way of a file at `path`. */
export async function queryArrow(session: Session, query: string, path: string): Promise<Arrow.Table> {
  await session.all(`COPY (${query}) TO ${literal(path)} (FORMAT parquet, COMPRESSION uncompressed)`);
  const { tableFromIPC } = await import("apache-arrow");
  return tableFromIPC(await coded("An Arrow table", binding().parquetToArrow(path)));
}
