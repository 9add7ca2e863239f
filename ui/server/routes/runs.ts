import type { FastifyRequest } from "fastify";
import { isOver, MedallionError, validateRunOptions } from "../../../runtime/api/internal.js";
import type { RunRequest, StepView } from "../../api/index.js";
import { integer, object, text, withDefault } from "../../api/json-schema.js";
import {
  AssetTotalsView,
  LogsView,
  PlanView,
  RunOutline,
  RunsView,
  runRequest,
  runsRequest,
  runView,
  Started,
  StepsRequest,
  StepsView,
} from "../../api/runs.js";
import type { Routes } from "../context.js";
import { safeReasons } from "../live/lake-reading.js";
import { schemasFor } from "../route-schema.js";
import { planView } from "../views/plan.js";
import { stepsPage, totalsByAsset } from "../views/run-steps.js";
import { safeRun } from "../views/safe-run.js";

const schema = schemasFor("Runs");
const params = object({ id: text });
const body = runRequest;

const safeStep = (step: StepView): StepView => ({ ...step, reasons: safeReasons(step.reasons) });

/** Before the schema, which would turn a null `select` into an empty one: that is, into everything. */
async function preValidation(request: FastifyRequest): Promise<void> {
  request.body ??= {};
  validateRunOptions(request.body as RunRequest);
  if ((request.body as { select?: unknown }).select === null) {
    throw new MedallionError("USAGE", "select cannot be null. Leave it out to mean everything.");
  }
}

export const runRoutes: Routes = (app, { access, definitions, monitor }) => {
  app.post(
    "/api/plan",
    {
      preValidation,
      config: { medallionAccess: "viewer" },
      schema: schema("What a run would do, and why", PlanView, { body }),
    },
    async (request) => planView(await monitor.recent(), request.body),
  );

  app.post(
    "/api/runs",
    { preValidation, schema: schema("Start a run", Started, { body, status: 202 }) },
    async (request, reply) => {
      const startedBy = access.nameOf(request);
      const run = await definitions.startRun((workspace) => workspace.start(request.body, { startedBy }));
      reply.code(202).header("location", `${app.prefix}/api/runs/${run.id}`);
      return run;
    },
  );

  app.get(
    "/api/runs",
    { schema: schema("The latest runs, or those that a search finds", RunsView, { querystring: runsRequest }) },
    async ({ query }) => {
      const { runs } = definitions.workspace;
      const { limit, details, asset, schedule, status, since, until, retryOf, before } = query;
      const filters = { asset, schedule, status, since, until, retryOf, before };
      if (details || Object.values(filters).some((value) => value !== undefined))
        return { runs: (await runs.search({ ...filters, limit })).map(safeRun) };
      const latest = await runs.list({ limit });
      return { runs: latest.map((run) => safeRun({ ...run, schedule: undefined, retryOf: undefined })) };
    },
  );

  app.get("/api/runs/:id", { schema: schema("A run and its steps", runView, { params }) }, async (request) => {
    const run = safeRun(await definitions.workspace.runs.get(request.params.id));
    return { ...run, steps: run.steps.map(safeStep) };
  });

  app.get(
    "/api/runs/:id/outline",
    { schema: schema("A run without its steps, and its schedule and retries", RunOutline, { params }) },
    async ({ params: { id } }) => {
      const { runs } = definitions.workspace;
      const run = safeRun(await runs.get(id));
      return { ...run, retries: isOver(run.status) ? await runs.search({ retryOf: id }) : [] };
    },
  );

  app.get(
    "/api/runs/:id/steps",
    { schema: schema("A page of a run's steps", StepsView, { params, querystring: StepsRequest }) },
    async ({ params: { id }, query }) => {
      const page = stepsPage((await definitions.workspace.runs.get(id)).steps, query);
      return { ...page, steps: page.steps.map(safeStep) };
    },
  );

  app.get(
    "/api/runs/:id/assets",
    { schema: schema("A run's steps, totalled by asset", AssetTotalsView, { params }) },
    async ({ params: { id } }) => ({ assets: totalsByAsset((await definitions.workspace.runs.get(id)).steps) }),
  );

  const querystring = object({ after: withDefault({ ...integer, minimum: -1 }, -1) });
  app.get(
    "/api/runs/:id/logs",
    { schema: schema("A run's log, after a line", LogsView, { params, querystring }) },
    async ({ params: { id }, query: { after } }) => {
      const { runs } = definitions.workspace;
      const lines = await runs.logs(id, after);
      if (lines.length === 0) await runs.get(id);
      return { lines, last: lines.at(-1)?.sequence ?? after };
    },
  );

  app.post(
    "/api/runs/:id/cancel",
    { schema: schema("Cancel a run. What it committed stays", Started, { params, status: 202 }) },
    async ({ params: { id } }, reply) => {
      await definitions.workspace.runs.cancel(id);
      reply.code(202);
      return { id };
    },
  );

  app.post(
    "/api/runs/:id/retry",
    { schema: schema("Start a run for what this one left undone", Started, { params, status: 202 }) },
    async (request, reply) => {
      const { id } = request.params;
      const run = await definitions.startRun(({ runs }) => runs.retry(id, access.nameOf(request)));
      reply.code(202);
      return run;
    },
  );
};
