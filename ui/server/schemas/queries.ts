import type * as Api from "../../api/index.js";
import { columns, freshness, state } from "./assets.js";
import {
  anyObject,
  anything,
  boolean,
  integer,
  list,
  type Members,
  number,
  object,
  oneOf,
  orNull,
  problem,
  text,
  time,
} from "./json-schema.js";

export const queryRequest = object<Api.QueryRequest>({
  sql: { ...text, examples: ["select * from system.runs"] },
  asOf: [{ ...text, description: "Reads every table as it was then.", examples: ["1h ago"] }],
});

export const rows = object<Api.Rows>({
  columns: list(
    object<Api.RowsColumn>({ name: text, type: text, kind: oneOf("number", "time", "boolean", "text", "nested") }),
  ),
  rows: list(anything),
  truncated: boolean,
  elapsedMs: number,
});

export const catalog = object<Api.CatalogView>({
  tables: list(object<Api.CatalogView["tables"][number]>({ key: text, description: orNull(text), columns })),
  limits: object<Api.QueryLimits>({
    timeoutMs: number,
    memory: text,
    rows: integer,
    csvRows: integer,
    requestBytes: integer,
  }),
});

const summary: Members<Api.ReportSummary> = {
  name: text,
  title: text,
  description: orNull(text),
  sources: list(object<Api.ReportSummary["sources"][number]>({ key: text, state, freshness, builtAt: orNull(time) })),
};

export const reports = object<Api.ReportsView>({ reports: list(object<Api.ReportSummary>(summary)) });

export const report = object<Api.ReportView>({
  ...summary,
  filters: list(
    object<Api.FilterView>({
      name: text,
      label: text,
      input: oneOf("select", "text", "number", "date"),
      options: list(object<Api.FilterView["options"][number]>({ value: text, label: text })),
      all: boolean,
      value: orNull(text),
      error: orNull(problem),
    }),
  ),
  blocks: list({ ...anyObject, description: "The block as it was declared, with its `data` or its `error`." }),
});
