import {
  checkProject,
  crossCheckStatuses,
  crossChecksOf,
  MedallionError,
  readCrossCheckRows,
  redact,
} from "../../../runtime/api/internal.js";
import { CrossCheckView, checkReport } from "../../api/check.js";
import { boolean, object, optional, text, texts } from "../../api/json-schema.js";
import type { Routes } from "../context.js";
import { schemasFor } from "../route-schema.js";

const schema = schemasFor("Assets")("The queries and checks that do not bind to the declared columns", checkReport, {
  querystring: object({
    select: optional(texts),
    incremental: optional({ ...boolean, description: "Adds how each query can be refreshed." }),
  }),
});

const crossCheckSchema = schemasFor("Assets")(
  "A check across tables, and the first 1,000 rows that failed it",
  CrossCheckView,
  {
    querystring: object({ name: text }),
  },
);

const redacted = <Finding extends { message: string }>(finding: Finding): Finding => ({
  ...finding,
  message: redact(finding.message),
});

export const checkRoutes: Routes = (app, { definitions }) => {
  app.get("/api/check", { schema }, async ({ query }) => {
    const report = await checkProject(definitions.workspace.project, query.select);
    const incremental = query.incremental ? report.incremental : undefined;
    return { ...report, incremental, errors: report.errors.map(redacted), warnings: report.warnings.map(redacted) };
  });

  app.get("/api/cross-check", { schema: crossCheckSchema }, async ({ query: { name } }) => {
    const { project } = definitions.workspace;
    const check = (await crossChecksOf(project)).find((each) => each.name === name);
    const status = (await crossCheckStatuses(project)).find((each) => each.name === name);
    if (!check || !status) throw new MedallionError("UNKNOWN_ASSET", `There is no check "${name}" across tables.`);
    const rows = {
      columns: [],
      rows: [],
      truncated: false,
      ...(await readCrossCheckRows(project, name)),
      elapsedMs: 0,
    };
    return { ...status, sql: redact(check.sql), description: check.description ?? null, rows };
  });
};
