import type { FastifyRequest } from "fastify";
import { MedallionError, validateRunOptions } from "../../../runtime/api/internal.js";
import type { LogsView, RunRequest, RunsView, RunView, Started } from "../../api/index.js";
import type { Routes } from "../context.js";
import { safeReasons } from "../live/lake-reading.js";
import { integer, object, schemasFor, text } from "../schemas/json-schema.js";
import * as schemas from "../schemas/runs.js";
import { planView } from "../views/plan.js";
import { safeRun } from "../views/safe-run.js";

export type OfRun = { Params: { id: string } };

const schema = schemasFor("Runs");
const params = object<OfRun["Params"]>({ id: text });
const body = schemas.runRequest;

/** Before the schema, which would turn a null `select` into an empty one: that is, into everything. */
async function preValidation(request: FastifyRequest): Promise<void> {
  request.body ??= {};
  validateRunOptions(request.body as RunRequest);
  if ((request.body as { select?: unknown }).select === null) {
    throw new MedallionError("USAGE", "select cannot be null. Leave it out to mean everything.");
  }
}

export const runRoutes: Routes = (app, { access, definitions, monitor }) => {
  app.post<{ Body: RunRequest }>(
    "/api/plan",
    {
      preValidation,
      config: { medallionAccess: "viewer" },
      schema: schema("What a run would do, and why", schemas.plan, { body }),
    },
    async (request) => planView(await monitor.recent(), request.body),
  );

  app.post<{ Body: RunRequest }>(
    "/api/runs",
    { preValidation, schema: schema("Start a run", schemas.started, { body, status: 202 }) },
    async (request, reply): Promise<Started> => {
      const startedBy = access.nameOf(request);
      const run = await definitions.startRun((workspace) => workspace.start(request.body, { startedBy }));
      reply.code(202).header("location", `${app.prefix}/api/runs/${run.id}`);
      return run;
    },
  );

  const limit = { ...integer, minimum: 1, maximum: 1000, default: 50 };
  app.get<{ Querystring: { limit: number } }>(
    "/api/runs",
    {
      schema: schema("The latest runs", schemas.runs, { querystring: object<{ limit?: number }>({ limit: [limit] }) }),
    },
    async ({ query }): Promise<RunsView> => ({ runs: (await definitions.workspace.runs.list(query)).map(safeRun) }),
  );

  app.get<OfRun>(
    "/api/runs/:id",
    { schema: schema("A run and its steps", schemas.run, { params }) },
    async (request): Promise<RunView> => {
      const run = safeRun(await definitions.workspace.runs.get(request.params.id));
      return { ...run, steps: run.steps.map((step) => ({ ...step, reasons: safeReasons(step.reasons) })) };
    },
  );

  const querystring = object<{ after?: number }>({ after: [{ ...integer, minimum: -1, default: -1 }] });
  app.get<OfRun & { Querystring: { after: number } }>(
    "/api/runs/:id/logs",
    { schema: schema("A run's log, after a line", schemas.logs, { params, querystring }) },
    async ({ params: { id }, query: { after } }): Promise<LogsView> => {
      const { runs } = definitions.workspace;
      const lines = await runs.logs(id, after);
      if (lines.length === 0) await runs.get(id);
      return { lines, last: lines.at(-1)?.sequence ?? after };
    },
  );

  app.post<OfRun>(
    "/api/runs/:id/cancel",
    { schema: schema("Cancel a run. What it committed stays", schemas.started, { params, status: 202 }) },
    async ({ params: { id } }, reply): Promise<Started> => {
      await definitions.workspace.runs.cancel(id);
      reply.code(202);
      return { id };
    },
  );

  app.post<OfRun>(
    "/api/runs/:id/retry",
    { schema: schema("Start a run for what this one left undone", schemas.started, { params, status: 202 }) },
    async (request, reply): Promise<Started> => {
      const { id } = request.params;
      const run = await definitions.startRun(({ runs }) => runs.retry(id, access.nameOf(request)));
      reply.code(202);
      return run;
    },
  );
};
