import {
  Catalog,
  canQuarantine,
  columnsOf,
  type Field,
  isOutput,
  MedallionError,
  quarantineColumns,
  quarantineKey,
  SYSTEM_TABLES,
  suggest,
} from "../../../runtime/api/internal.js";
import { anyObject, list, object, text } from "../../api/json-schema.js";
import { CatalogView, QueryRequest, Rows } from "../../api/queries.js";
import { filterValues, ReportsView, ReportView } from "../../api/reports.js";
import { callerGone } from "../console/caller-gone.js";
import type { Routes } from "../context.js";
import type { LakeReading } from "../live/lake-reading.js";
import { schemasFor, textAs } from "../route-schema.js";
import { columnView } from "../views/asset.js";
import { reportContent, reportSummary } from "../views/report.js";

const schema = schemasFor("SQL and reports");
const body = QueryRequest;
const config = { medallionAccess: "viewer" } as const;

/** The tables that a query can read now. */
async function tablesIn({ workspace: { project }, facts }: LakeReading): Promise<CatalogView["tables"]> {
  const known = new Map<string, { description?: string | undefined; columns: readonly Field[] }>(
    Object.values(SYSTEM_TABLES).map((table) => [table.key, table]),
  );
  for (const { asset, ledger } of facts.assets.values()) {
    if (!ledger || isOutput(asset)) continue;
    const declared = new Map(asset.tableColumns?.map((column) => [column.name, column]));
    const columns = columnsOf(ledger).map((column) => declared.get(column.name) ?? column);
    known.set(asset.key, { description: asset.description, columns });
    const quarantine = { description: `The rows that ${asset.key} set aside.`, columns: quarantineColumns(asset) };
    if (canQuarantine(asset)) known.set(quarantineKey(asset), quarantine);
  }
  for (const key of (await Catalog.of(project)).keys.filter((each) => !known.has(each))) {
    const state = await project
      .table(key)
      .refresh()
      .catch(() => undefined);
    if (state) known.set(key, { columns: columnsOf(state) });
  }
  return [...known]
    .map(([key, { description, columns }]) => ({
      key,
      description: description ?? null,
      columns: columns.map(columnView),
    }))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
}

export const queryRoutes: Routes = (app, { definitions, monitor, sql }) => {
  app.post(
    "/api/query",
    { config, schema: schema("Run one read-only query", list(anyObject), { body }) },
    (request, reply) => sql.objects(definitions.workspace.project, request.body, callerGone(reply)),
  );

  app.post(
    "/api/query/table",
    { config, schema: schema("The same with typed columns, cut at the row limit", Rows, { body }) },
    (request, reply) => sql.table(definitions.workspace.project, request.body, callerGone(reply)),
  );

  app.post(
    "/api/query/csv",
    { config, schema: schema("The same as CSV", textAs("text/csv"), { body }) },
    async (request, reply) => {
      const file = await sql.csv(definitions.workspace.project, request.body, callerGone(reply));
      reply.type("text/csv; charset=utf-8").header("content-disposition", 'attachment; filename="query.csv"');
      return reply.send(file);
    },
  );

  app.get(
    "/api/catalog",
    { schema: schema("The tables and columns that a query can read, and its limits", CatalogView) },
    async () => ({ tables: await tablesIn(await monitor.recent()), limits: sql.limits }),
  );

  app.get("/api/reports", { schema: schema("The reports", ReportsView) }, async () => {
    const reading = await monitor.recent();
    const reports = Object.entries(reading.workspace.project.config.reports ?? {});
    return { reports: await Promise.all(reports.map(([name, report]) => reportSummary(reading, name, report))) };
  });

  const parts = {
    params: object({ name: text }),
    querystring: filterValues,
  };
  app.get(
    "/api/reports/:name",
    { schema: schema("A report with its data. The query string sets its filters", ReportView, parts) },
    async ({ params: { name }, query }, reply) => {
      const reading = await monitor.recent();
      const { project } = reading.workspace;
      const reports = new Map(Object.entries(project.config.reports ?? {}));
      const report = reports.get(name);
      if (!report)
        throw new MedallionError("NOT_FOUND", `There is no report "${name}". ${suggest(name, reports.keys())}`);
      const gone = callerGone(reply);
      const run = (text: string): Promise<Rows> => sql.table(project, { sql: text }, gone);
      const content = await reportContent(report, new Map(Object.entries(query)), run);
      return { ...(await reportSummary(reading, name, report)), ...content };
    },
  );
};
