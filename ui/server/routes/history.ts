import type { FastifyReply, FastifyRequest } from "fastify";
import {
  asCall,
  type DiffOptions,
  diff,
  diffBranch,
  diffMarkdown,
  expectWhole,
  history,
  MAIN,
  MedallionError,
  MOST_SAMPLES,
  messageOf,
  redact,
  restore,
} from "../../../runtime/api/internal.js";
import * as schemas from "../../api/history.js";
import type { BranchDiff, RestoreRequest } from "../../api/index.js";
import { integer, object, optional, text, withDefault } from "../../api/json-schema.js";
import { callerGone } from "../console/caller-gone.js";
import { limitDiffs } from "../console/diff-limits.js";
import type { Routes } from "../context.js";
import { schemasFor, textAs } from "../route-schema.js";

const schema = schemasFor("History");
const params = object({ key: { ...text, description: "As silver.taxi_trips." } });
const version = { ...integer, minimum: 0 };
const samples = { ...integer, minimum: 0, maximum: MOST_SAMPLES };

/** Before the schema, which would turn a null or false `version` into 0. */
async function preValidation({ body }: FastifyRequest): Promise<void> {
  asCall(() => expectWhole((body as Partial<RestoreRequest> | undefined)?.version, 0, "version"));
}

export const historyRoutes: Routes = (app, { access, definitions, monitor, sql }) => {
  const limited = limitDiffs(sql.limits);

  async function find(key: string): Promise<Parameters<typeof history>> {
    const { project } = definitions.workspace;
    const graph = await project.graph();
    try {
      return [project, graph.get(key).key];
    } catch (error) {
      throw new MedallionError("NOT_FOUND", messageOf(error));
    }
  }

  const listing = object({ limit: withDefault({ ...integer, minimum: 1, maximum: 1000 }, 100) });
  app.get(
    "/api/assets/:key/history",
    {
      schema: schema("Its versions, with the run and the reason for each", schemas.history, {
        params,
        querystring: listing,
      }),
    },
    async (request) => {
      const [project, asset] = await find(request.params.key);
      const found = await history(project, asset, { limit: request.query.limit });
      // A reason may quote a parameter, and that may be a secret.
      return { ...found, versions: found.versions.map((each) => ({ ...each, reason: redact(each.reason) })) };
    },
  );

  const querystring = object({
    branch: optional({
      ...text,
      description: "By default the server's. With no versions given, it is compared with main.",
    }),
    from: optional(version),
    to: optional(version),
    key: optional({ ...text, description: "Columns, separated by commas." }),
    samples: optional(samples),
  });
  app.get(
    "/api/assets/:key/diff",
    { schema: schema("Compare two versions, or a branch with main", schemas.diff, { params, querystring }) },
    async (request, reply) => {
      const { branch = definitions.workspace.project.branch ?? MAIN, ...options } = request.query;
      // A branch may have assets that this code does not declare.
      const [project, asset] =
        branch === MAIN ? await find(request.params.key) : [definitions.workspace.project, request.params.key];
      return limited(callerGone(reply), (limits) => project.on(branch, (on) => diff(on, asset, options, limits)));
    },
  );

  const ofBranch = {
    params: object({ name: text }),
    querystring: object({ samples: optional(samples) }),
  };
  const compareBranch = (name: string, query: DiffOptions, reply: FastifyReply): Promise<BranchDiff> =>
    limited(callerGone(reply), (limits) => diffBranch(definitions.workspace.project, query, limits, name));
  app.get(
    "/api/branches/:name/diff",
    { schema: schema("Compare all that a branch changed with main", schemas.branchDiff, ofBranch) },
    ({ params, query }, reply) => compareBranch(params.name, query, reply),
  );
  app.get(
    "/api/branches/:name/diff/markdown",
    { schema: schema("The same, for a pull request", textAs("text/markdown"), ofBranch) },
    async ({ params, query }, reply) => {
      const markdown = diffMarkdown(await compareBranch(params.name, query, reply));
      return reply.type("text/markdown; charset=utf-8").send(markdown);
    },
  );

  app.post(
    "/api/assets/:key/restore",
    {
      preValidation,
      schema: schema("Bring back a version, in a new commit", schemas.restored, {
        params,
        body: schemas.restoreRequest,
      }),
    },
    async (request) => {
      const [project, asset] = await find(request.params.key);
      return restore(project, asset, request.body, access.nameOf(request)).finally(() => monitor.nudge());
    },
  );
};
