import type { FastifyRequest } from "fastify";
import { redact } from "../../../runtime/define/secrets.js";
import { asCall, expectWhole } from "../../../runtime/define/validation.js";
import { MedallionError, messageOf } from "../../../runtime/errors.js";
import { type DiffOptions, diff, history, MOST_SAMPLES, restore } from "../../../runtime/lake/time-travel.js";
import type { History, RestoreRequest } from "../../api/index.js";
import { callerGone } from "../console/caller-gone.js";
import { limitDiffs } from "../console/diff-limits.js";
import type { Routes } from "../context.js";
import * as schemas from "../schemas/history.js";
import { integer, object, schemasFor, text } from "../schemas/json-schema.js";

type OfAsset = { Params: { key: string } };

const schema = schemasFor("History");
const params = object<OfAsset["Params"]>({ key: { ...text, description: "As silver.taxi_trips." } });
const version = { ...integer, minimum: 0 };
const samples = { ...integer, minimum: 0, maximum: MOST_SAMPLES };

/** Before the schema, which would turn a null or false `version` into 0. */
async function preValidation({ body }: FastifyRequest): Promise<void> {
  asCall(() => expectWhole((body as Partial<RestoreRequest> | undefined)?.version, 0, "version"));
}

export const historyRoutes: Routes = (app, { access, definitions, monitor, sql }) => {
  const limited = limitDiffs(sql.limits);

  async function find({ params: { key } }: FastifyRequest<OfAsset>): Promise<Parameters<typeof history>> {
    const { project } = definitions.workspace;
    const graph = await project.graph();
    try {
      return [project, graph.get(key)];
    } catch (error) {
      throw new MedallionError("NOT_FOUND", messageOf(error));
    }
  }

  const listing = object<{ limit?: number }>({ limit: [{ ...integer, minimum: 1, maximum: 1000, default: 100 }] });
  app.get<OfAsset & { Querystring: { limit: number } }>(
    "/api/assets/:key/history",
    {
      schema: schema("Its versions, with the run and the reason for each", schemas.history, {
        params,
        querystring: listing,
      }),
    },
    async (request): Promise<History> => {
      const [project, asset] = await find(request);
      const found = await history(project, asset, { limit: request.query.limit });
      // A reason may quote a parameter, and that may be a secret.
      return { ...found, versions: found.versions.map((each) => ({ ...each, reason: redact(each.reason) })) };
    },
  );

  const querystring = object<DiffOptions>({
    from: [version],
    to: [version],
    key: [{ ...text, description: "Columns, separated by commas." }],
    samples: [samples],
  });
  app.get<OfAsset & { Querystring: DiffOptions }>(
    "/api/assets/:key/diff",
    { schema: schema("Compare two versions", schemas.diff, { params, querystring }) },
    async (request, reply) => {
      const [project, asset] = await find(request);
      return limited(callerGone(reply), (limits) => diff(project, asset, request.query, limits));
    },
  );

  app.post<OfAsset & { Body: RestoreRequest }>(
    "/api/assets/:key/restore",
    {
      preValidation,
      schema: schema("Bring back a version, in a new commit", schemas.restored, {
        params,
        body: schemas.restoreRequest,
      }),
    },
    async (request) => {
      const [project, asset] = await find(request);
      return restore(project, asset, request.body, access.nameOf(request)).finally(() => monitor.nudge());
    },
  );
};
