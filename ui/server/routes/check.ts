import { checkProject, redact } from "../../../runtime/api/internal.js";
import type { CheckReport } from "../../api/index.js";
import type { Routes } from "../context.js";
import { boolean, integer, list, object, problemMembers, schemasFor, text, texts } from "../schemas/json-schema.js";

type Selecting = { Querystring: { select?: string[] } };

const schema = schemasFor("Assets")(
  "The queries and checks that do not bind to the declared columns",
  object<CheckReport>({
    ok: boolean,
    assets: integer,
    errors: list(object<CheckReport["errors"][number]>({ asset: text, ...problemMembers })),
    warnings: list(object<CheckReport["warnings"][number]>({ asset: text, message: text })),
  }),
  { querystring: object<Selecting["Querystring"]>({ select: [texts] }) },
);

const redacted = <Finding extends { message: string }>(finding: Finding): Finding => ({
  ...finding,
  message: redact(finding.message),
});

export const checkRoutes: Routes = (app, { definitions }) => {
  app.get<Selecting>("/api/check", { schema }, async ({ query }): Promise<CheckReport> => {
    const report = await checkProject(definitions.workspace.project, query.select);
    return { ...report, errors: report.errors.map(redacted), warnings: report.warnings.map(redacted) };
  });
};
