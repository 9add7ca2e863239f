import { type Static, Type } from "@sinclair/typebox";
import type { ChartBlock, FigureBlock, ReportBlock, TableBlock, ValueFormat } from "../../runtime/api/internal.js";
import { boolean, list, object, oneOf, openObject, orNull, text, time } from "./json-schema.js";
import { Problem } from "./problems.js";
import type { Rows } from "./queries.js";
import { AssetState, freshness } from "./status.js";

export type { ChartBlock, FigureBlock, ReportBlock, TableBlock, ValueFormat };

const summaryMembers = {
  name: text,
  title: text,
  description: orNull(text),
  /** How fresh its data is: the assets that its SQL reads. */
  sources: list(object({ key: text, state: AssetState, freshness, builtAt: orNull(time) })),
  /** Whether a run would have work for any of them. */
  planned: boolean,
};

export const ReportSummary = object(summaryMembers);
export type ReportSummary = Static<typeof ReportSummary>;

export const ReportsView = object({ reports: list(ReportSummary) });
export type ReportsView = Static<typeof ReportsView>;

export const FilterView = object({
  name: text,
  label: text,
  input: oneOf("select", "text", "number", "date"),
  options: list(object({ value: text, label: text })),
  all: boolean,
  /** What was used. A value that is not among the options gives way to the default. Null is "All", or empty. */
  value: orNull(text),
  error: orNull(Problem),
});
export type FilterView = Static<typeof FilterView>;

const block = openObject<ReportBlock & { readonly data: Rows | null; readonly error: Problem | null }>();

export const ReportView = object({
  ...summaryMembers,
  filters: list(FilterView),
  /** Each block's `sql` has the filters' values in it, so the console can run it as it is. */
  blocks: list({ ...block, description: "The block as it was declared, with its `data` or its `error`." }),
});
export type ReportView = Static<typeof ReportView>;

/** The filters' values, by name. Without `properties`, the API's docs would list the schema's keywords as parameters. */
export const filterValues = Type.Unsafe<Record<string, string>>(Type.Object({}, { additionalProperties: text }));
