import type { FastifyRequest } from "fastify";
import { dropBranch, listBranches, promote, validatePromoteOptions } from "../../../runtime/api/internal.js";
import * as schemas from "../../api/branches.js";
import type { PromoteRequest } from "../../api/index.js";
import { object, text } from "../../api/json-schema.js";
import type { Routes } from "../context.js";
import { schemasFor } from "../route-schema.js";

const schema = schemasFor("Branches");
const name = { ...text, description: "A slash in it is written as %2F." };
const params = object({ name });

/** Before the schema, which would turn a null `dryRun` into false. */
async function preValidation(request: FastifyRequest): Promise<void> {
  request.body ??= {};
  validatePromoteOptions(request.body as PromoteRequest);
}

export const branchRoutes: Routes = (app, { access, definitions, monitor }) => {
  const changing = <T>(work: Promise<T>): Promise<T> => work.finally(() => monitor.nudge());

  app.get("/api/branches", { schema: schema("The branches, and what each has changed", schemas.branches) }, () =>
    listBranches(definitions.workspace.project),
  );

  app.get(
    "/api/branches/:name/promotion",
    { schema: schema("What promoting would publish, or what has moved", schemas.promotion, { params }) },
    (request) => promote(definitions.workspace.project, request.params.name, { dryRun: true }, access.nameOf(request)),
  );

  const body = schemas.promoteRequest;
  app.post(
    "/api/branches/:name/promote",
    {
      preValidation,
      schema: schema("Publish its rows in main, or 409 if something has moved", schemas.promotion, { params, body }),
    },
    (request) =>
      changing(promote(definitions.workspace.project, request.params.name, request.body, access.nameOf(request))),
  );

  app.delete("/api/branches/:name", { schema: schema("Drop a branch", schemas.dropped, { params }) }, (request) =>
    changing(dropBranch(definitions.workspace.project, request.params.name)),
  );

  const ofTable = { params: object({ name, key: text }) };
  app.delete(
    "/api/branches/:name/tables/:key",
    { schema: schema("Give up one of its tables, so that it reads main's again", schemas.dropped, ofTable) },
    ({ params }) => changing(dropBranch(definitions.workspace.project, params.name, { assets: [params.key] })),
  );
};
