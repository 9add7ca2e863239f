import { basename } from "node:path";
import { MedallionError, redact } from "../../../runtime/api/internal.js";
import { object, text } from "../../api/json-schema.js";
import { ActionResult, Session, SignIn } from "../../api/session.js";
import type { User } from "../access.js";
import type { Routes } from "../context.js";
import { schemasFor, textAs } from "../route-schema.js";

const schema = schemasFor("Session");

export const sessionRoutes: Routes = (app, { access, definitions, events, monitor, options }) => {
  const { banner = null, actions = [] } = options;
  const config = { medallionAccess: "signed-out" } as const;
  const sessionOf = (user: User | undefined): Session => {
    const { root, timezone, branch } = definitions.workspace.project;
    return {
      signInRequired: access.signInRequired,
      user: user ? { name: user.name, role: user.role } : null,
      project: user ? { name: basename(root), timezone, branch, banner, actions } : null,
    };
  };

  app.get("/api/session", { config, schema: schema("Who is asking", Session) }, async (request) =>
    sessionOf(access.userOf(request)),
  );

  app.post(
    "/api/session",
    { config, schema: schema("Trade a token for a cookie", Session, { body: SignIn }) },
    async (request, reply) => {
      const { user, cookie } = access.signIn(request, request.body.token);
      reply.header("set-cookie", cookie);
      return sessionOf(user);
    },
  );

  app.delete("/api/session", { config, schema: schema("Sign out", Session) }, async (request, reply) => {
    reply.header("set-cookie", access.signOutCookie(request));
    return sessionOf(access.signInRequired ? undefined : access.userOf(request));
  });

  app.get(
    "/api/events",
    { exposeHeadRoute: false, schema: schema("What changes, as server-sent events", textAs("text/event-stream")) },
    async (_, reply) => {
      // What changed while no page was open is not news to this one.
      await monitor.recent().catch(() => {});
      const stream = events.subscribe({ type: "graph", revision: monitor.revision });
      return reply.type("text/event-stream").header("x-accel-buffering", "no").send(stream);
    },
  );

  app.post(
    "/api/actions/:name",
    {
      schema: schema("Press one of the session's buttons", ActionResult, {
        params: object({ name: text }),
      }),
    },
    async ({ params }) => {
      const action = actions.find(({ name }) => name === params.name);
      if (!action) throw new MedallionError("NOT_FOUND", `There is no action "${params.name}".`);
      const message = redact(await action.run());
      await monitor.observe();
      return { message };
    },
  );
};
