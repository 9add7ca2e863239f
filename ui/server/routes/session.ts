import { basename } from "node:path";
import { MedallionError, redact } from "../../../runtime/api/internal.js";
import type { Action, ActionResult, Session, SignIn } from "../../api/index.js";
import type { User } from "../access.js";
import type { Routes } from "../context.js";
import { boolean, list, object, oneOf, orNull, schemasFor, text, textAs } from "../schemas/json-schema.js";

const schema = schemasFor("Session");

const session = object<Session>({
  signInRequired: boolean,
  user: orNull(object<User>({ name: text, role: oneOf("viewer", "operator") })),
  project: orNull(
    object<NonNullable<Session["project"]>>({
      name: text,
      timezone: text,
      branch: [text],
      banner: orNull(text),
      actions: list(object<Action>({ name: text, label: text, description: [text] })),
    }),
  ),
});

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

  app.get("/api/session", { config, schema: schema("Who is asking", session) }, async (request) =>
    sessionOf(access.userOf(request)),
  );

  app.post<{ Body: SignIn }>(
    "/api/session",
    { config, schema: schema("Trade a token for a cookie", session, { body: object<SignIn>({ token: text }) }) },
    async (request, reply) => {
      const { user, cookie } = access.signIn(request, request.body.token);
      reply.header("set-cookie", cookie);
      return sessionOf(user);
    },
  );

  app.delete("/api/session", { config, schema: schema("Sign out", session) }, async (request, reply) => {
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

  const result = object<ActionResult>({ message: text });
  app.post<{ Params: { name: string } }>(
    "/api/actions/:name",
    {
      schema: schema("Press one of the session's buttons", result, {
        params: object<{ name: string }>({ name: text }),
      }),
    },
    async ({ params }): Promise<ActionResult> => {
      const action = actions.find(({ name }) => name === params.name);
      if (!action) throw new MedallionError("NOT_FOUND", `There is no action "${params.name}".`);
      const message = redact(await action.run());
      await monitor.observe();
      return { message };
    },
  );
};
