import type { ReportBlock, ReportFilter } from "../../runtime/api/internal.js";
import type { AssetStatus, ColumnView } from "./assets.js";
import type { Problem } from "./session.js";

export type { ChartBlock, FigureBlock, ReportBlock, TableBlock, ValueFormat } from "../../runtime/api/internal.js";

export interface QueryRequest {
  readonly sql: string;
  /** Reads every table as it was then. */
  readonly asOf?: string | undefined;
}

export interface RowsColumn {
  readonly name: string;
  /** DuckDB's name for it. */
  readonly type: string;
  /** A `number` may arrive as text: a bigint, a decimal, NaN. A `time` is a date or a timestamp, as ISO text. */
  readonly kind: "number" | "time" | "boolean" | "text" | "nested";
}

export interface Rows {
  readonly columns: readonly RowsColumn[];
  /** In the order of `columns`. */
  readonly rows: readonly (readonly unknown[])[];
  /** There are more rows than these. */
  readonly truncated: boolean;
  readonly elapsedMs: number;
}

export interface QueryLimits {
  readonly timeoutMs: number;
  readonly memory: string;
  /** Of a JSON answer, and of a CSV download. */
  readonly rows: number;
  readonly csvRows: number;
  readonly requestBytes: number;
}

export interface CatalogView {
  readonly tables: readonly {
    /** As `gold.sales` or `system.runs`. */
    readonly key: string;
    readonly description: string | null;
    readonly columns: readonly ColumnView[];
  }[];
  readonly limits: QueryLimits;
}

export interface ReportSummary {
  readonly name: string;
  readonly title: string;
  readonly description: string | null;
  /** How fresh its data is: the assets that its SQL reads. */
  readonly sources: readonly Pick<AssetStatus, "key" | "state" | "freshness" | "builtAt">[];
}

export interface ReportsView {
  readonly reports: readonly ReportSummary[];
}

export interface FilterView {
  readonly name: string;
  readonly label: string;
  readonly input: NonNullable<ReportFilter["input"]> | "select";
  readonly options: readonly { readonly value: string; readonly label: string }[];
  readonly all: boolean;
  /** What was used. A value that is not among the options gives way to the default. Null is "All", or empty. */
  readonly value: string | null;
  readonly error: Problem | null;
}

export interface ReportView extends ReportSummary {
  readonly filters: readonly FilterView[];
  /** Each has data or an error. Its `sql` has the filters' values in it, so the console can run it as it is. */
  readonly blocks: readonly (ReportBlock & { readonly data: Rows | null; readonly error: Problem | null })[];
}
