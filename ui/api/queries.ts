import { type Static, Type } from "@sinclair/typebox";
import { ColumnView } from "./assets.js";
import { anything, boolean, integer, list, number, object, oneOf, optional, orNull, text } from "./json-schema.js";

export const QueryRequest = object({
  sql: { ...text, examples: ["select * from system.runs"] },
  asOf: optional({ ...text, description: "Reads every table as it was then.", examples: ["1h ago"] }),
});
export type QueryRequest = Static<typeof QueryRequest>;

export const RowsColumn = object({
  name: text,
  /** DuckDB's name for it. */
  type: text,
  /** A `number` may arrive as text: a bigint, a decimal, NaN. A `time` is a date or a timestamp, as ISO text. */
  kind: oneOf("number", "time", "boolean", "text", "nested"),
});
export type RowsColumn = Static<typeof RowsColumn>;

export const Rows = object({
  columns: list(RowsColumn),
  /** In the order of `columns`. */
  rows: list(Type.Unsafe<readonly unknown[]>(anything)),
  /** There are more rows than these. */
  truncated: boolean,
  elapsedMs: number,
});
export type Rows = Static<typeof Rows>;

export const QueryLimits = object({
  timeoutMs: number,
  memory: text,
  /** Of a JSON answer, and of a CSV download. */
  rows: integer,
  csvRows: integer,
  requestBytes: integer,
});
export type QueryLimits = Static<typeof QueryLimits>;

export const CatalogView = object({
  tables: list(
    object({
      /** As `gold.sales` or `system.runs`. */
      key: text,
      description: orNull(text),
      columns: list(ColumnView),
    }),
  ),
  limits: QueryLimits,
});
export type CatalogView = Static<typeof CatalogView>;
