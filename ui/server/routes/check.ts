import { checkProject, redact } from "../../../runtime/api/internal.js";
import { checkReport } from "../../api/check.js";
import { object, optional, texts } from "../../api/json-schema.js";
import type { Routes } from "../context.js";
import { schemasFor } from "../route-schema.js";

const schema = schemasFor("Assets")("The queries and checks that do not bind to the declared columns", checkReport, {
  querystring: object({ select: optional(texts) }),
});

const redacted = <Finding extends { message: string }>(finding: Finding): Finding => ({
  ...finding,
  message: redact(finding.message),
});

export const checkRoutes: Routes = (app, { definitions }) => {
  app.get("/api/check", { schema }, async ({ query }) => {
    const report = await checkProject(definitions.workspace.project, query.select);
    return { ...report, errors: report.errors.map(redacted), warnings: report.warnings.map(redacted) };
  });
};
