import type { FastifyInstance, FastifyPluginAsync } from "fastify";
import { MedallionError, messageOf } from "../../runtime/api/internal.js";
import { ErrorBody } from "../api/problems.js";
import { Access } from "./access.js";
import { SqlConsole } from "./console/sql-console.js";
import type { ServerContext } from "./context.js";
import { Definitions } from "./live/definitions.js";
import { EventStream } from "./live/event-stream.js";
import { Monitor } from "./live/monitor.js";
import { MOST_REQUEST_BYTES, type ServerOptions, settingsOf } from "./options.js";
import { sendProblem } from "./problems.js";
import { ROUTES } from "./routes/index.js";

/** What every answer starts with. Only the page and the API's docs replace the policy. */
const HEADERS = {
  "content-security-policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

/** A form on another site can post text, and not JSON. */
function acceptOnlyJson(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    "application/json",
    { parseAs: "string", bodyLimit: MOST_REQUEST_BYTES },
    (_, text, done) => {
      try {
        done(null, text === "" ? undefined : JSON.parse(text as string));
      } catch (error) {
        // The parser quotes the text around the fault, which may be a token.
        const place = / at position \d+/.exec(messageOf(error))?.[0] ?? "";
        done(new MedallionError("USAGE", `The body is not valid JSON${place}.`));
      }
    },
  );
}

/** Serves on `app`, and closes with it. */
export async function mount(app: FastifyInstance, options: ServerOptions): Promise<ServerContext> {
  const { limits, observeEveryMs } = settingsOf(options);
  const definitions = await Definitions.open(options);
  const events = new EventStream();
  const observes = definitions.workspace.project.branch === undefined || options.observeEvery !== undefined;
  const monitor = new Monitor(definitions, events, observes ? observeEveryMs : 0);
  const sql = new SqlConsole(limits);
  app.addHook("preClose", async () => events.close());
  app.addHook("onClose", async () => {
    sql.close();
    await monitor.close();
    await definitions.close();
  });
  // Only now, since loading the config reads `.env`.
  const tokens = options.tokens ?? process.env.MEDALLION_TOKENS ?? "";
  const access = new Access(tokens, definitions.workspace.project.writeRoot.location, app.prefix);
  const context: ServerContext = { options, access, definitions, monitor, events, sql };

  acceptOnlyJson(app);
  app.setErrorHandler(sendProblem);
  app.addHook("onRequest", async (request, reply) => {
    reply.headers(HEADERS);
    access.admit(request);
  });
  app.addHook("onRoute", ({ schema }) => {
    if (schema?.response) schema.response = { ...schema.response, "4xx": ErrorBody };
  });
  for (const routes of ROUTES) await routes(app, context);
  return context;
}

/** What a server does unasked: schedules, alerts, observing and watching. */
export async function startWork({ definitions, monitor }: ServerContext): Promise<void> {
  await definitions.start();
  monitor.start();
}

/**
 * Medallion's page, API and schedules, as a Fastify plugin.
 *
 * @example
 * const app = fastify();
 * await app.register(medallion, { prefix: "/data", config: "./medallion.config.ts" });
 */
export const medallion: FastifyPluginAsync<ServerOptions> = async (app, options) => {
  const context = await mount(app, options);
  app.addHook("onReady", async () => startWork(context));
};
