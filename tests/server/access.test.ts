import { fastify } from "fastify";
import { bronze, t } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { medallion } from "../../ui/server/index.js";
import { tempFolder } from "../support/lake.js";
import { mountServer } from "../support/server.js";
import { shop } from "./shop.js";

const tokens = "reader:viewer:viewer-secret,deploy:operator:operator-secret";
const viewer = { authorization: "Bearer viewer-secret" };
const operator = { authorization: "Bearer operator-secret" };

test("every documented route needs a token, and every one that changes anything an operator's", async () => {
  const server = await mountServer({ assets: shop().assets }, { tokens });
  const { paths } = (await server.get("/docs/json")).json;
  const routes = Object.entries<object>(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { responses }]) => ({ method: method.toUpperCase(), path, responses })),
  );
  expect(routes.length).toBeGreaterThan(30);
  const readOnly = ["/api/plan", "/api/query", "/api/query/table", "/api/query/csv"];
  for (const { method, path, responses } of routes) {
    expect(Object.keys(responses), path).toContain("4XX");
    if (path === "/healthz" || path === "/api/session") continue;
    const url = path.replace(/\{\w+\}/g, "x");
    expect((await server.call(method, url)).status, path).toBe(401);
    expect((await server.call(method, url, undefined, { authorization: "Bearer wrong" })).status, path).toBe(401);
    if (method !== "GET" && !readOnly.includes(path))
      expect((await server.call(method, url, undefined, viewer)).status, path).toBe(403);
  }
  expect((await server.get("/healthz")).status).toBe(200);
  expect((await server.post("/api/query", { sql: "select 1 as n" }, viewer)).json).toEqual([{ n: 1 }]);
  expect((await server.run({}, operator)).startedBy).toBe("deploy");
});

test("signing in gives a cookie that holds no secret, expires, and dies with its token", async () => {
  const server = await mountServer({ assets: shop().assets }, { tokens, banner: "Staging" });
  expect((await server.get("/api/session")).json).toEqual({ signInRequired: true, user: null, project: null });
  expect((await server.post("/api/session", { token: "wrong" })).status).toBe(401);
  const { json, headers } = await server.post("/api/session", { token: "viewer-secret" });
  expect(json).toMatchObject({ user: { name: "reader", role: "viewer" }, project: { banner: "Staging" } });
  const set = headers.get("set-cookie") as string;
  expect(set).toMatch(/HttpOnly; SameSite=Strict/);
  expect(set).not.toContain("secret");

  const cookie = set.split(";")[0] as string;
  expect((await server.get("/api/graph", { cookie })).status).toBe(200);
  expect((await server.post("/api/runs", {}, { cookie })).status).toBe(403);
  expect((await server.get("/api/graph", { cookie: cookie.replace(/=\d/, "=9") })).status).toBe(401);
  expect((await server.call("DELETE", "/api/session")).headers.get("set-cookie")).toContain("Max-Age=0");
  const rotated = await mountServer({ assets: [], lake: server.lake }, { tokens: "reader:viewer:new-secret" });
  expect((await rotated.get("/api/graph", { cookie })).status).toBe(401);

  vi.setSystemTime(Date.now() + 15 * 86_400_000);
  onTestFinished(() => void vi.useRealTimers());
  expect((await server.get("/api/graph", { cookie })).status).toBe(401);
});

test.each<Record<string, string>>([
  { origin: "http://elsewhere.test" },
  { origin: "http://localhost:9999" },
  { origin: "null" },
  { "sec-fetch-site": "cross-site" },
  { "sec-fetch-site": "same-site" },
  { host: "elsewhere.test" },
  { host: "localhost.elsewhere.test", origin: "http://localhost.elsewhere.test", "sec-fetch-site": "same-origin" },
])("a request with %j can neither read nor start a run", async (headers) => {
  const server = await mountServer({ assets: shop().assets });
  expect((await server.get("/api/status", headers)).status).toBe(403);
  expect((await server.post("/api/runs", {}, headers)).status).toBe(403);
  expect((await server.get("/api/runs", { host: "localhost:4747", origin: "http://localhost:4747" })).json).toEqual({
    runs: [],
  });
});

test("without tokens, a mounted server answers no other machine", async () => {
  const { app } = await mountServer({ assets: [] });
  expect((await app.inject({ url: "/api/status", remoteAddress: "192.0.2.1" })).statusCode).toBe(403);
  expect((await app.inject({ url: "/api/status", remoteAddress: "::ffff:127.0.0.1" })).statusCode).toBe(200);
});

test.each(["only-a-secret", "name:admin:a-secret", "name:viewer:", "a:viewer:a-secret,b:operator:a-secret"])(
  "the tokens %s are refused without being repeated",
  async (wrong) => {
    const error = await mountServer({ assets: [] }, { tokens: wrong }).catch((thrown) => thrown);
    expect(error.code).toBe("CONFIG_INVALID");
    expect(error.message).not.toContain("a-secret");
  },
);

test("under a prefix, every view is the page with its base, and the host's routes are left alone", async () => {
  const app = fastify();
  onTestFinished(() => app.close());
  app.post("/echo", async ({ body }) => body);
  app.register(medallion, { prefix: "/data", tokens, config: { assets: [], lake: tempFolder() } });
  for (const url of ["/data", "/data/", "/data/assets/gold.total", "/data/runs/1?tab=logs"]) {
    const { body, headers } = await app.inject({
      url,
      headers: { accept: "text/html", "sec-fetch-site": "cross-site" },
    });
    expect(body, url).toContain('<base href="/data/">');
    expect(headers["content-security-policy"]).toMatch(/default-src 'self'.*frame-ancestors 'none'; script-src 'self'/);
  }
  expect((await app.inject({ url: "/data/api/status", headers: viewer })).json()).toEqual({ assets: [] });
  const script = /src="([^"]*swagger-ui-bundle.js)"/.exec((await app.inject("/data/docs")).body)?.[1];
  expect((await app.inject(new URL(script as string, "http://localhost/data/docs").pathname)).statusCode).toBe(200);
  const echo = await app.inject({
    method: "POST",
    url: "/echo",
    body: "hi",
    headers: { "content-type": "text/plain" },
  });
  expect([echo.body, echo.headers["content-security-policy"]]).toEqual(["hi", undefined]);
  expect((await app.inject("/elsewhere")).statusCode).toBe(404);
});

test("a secret reaches no answer", async () => {
  vi.stubEnv("SHOP_API_KEY", "sesame-1234");
  onTestFinished(() => void vi.unstubAllEnvs());
  const columns = { n: t.int() };
  const quoted = bronze("quoted", {
    columns,
    params: { login: t.string().default("sesame-1234") },
    sql: "select length('sesame-1234' || $login) as n",
  });
  let failing = false;
  const leak = () => {
    if (failing) throw new Error("refused sesame-1234 at postgres://shop:other-word@db");
    return 1;
  };
  const leaky = bronze("leaky", { columns, observe: leak, run: () => [{ n: leak() }] });
  const actions = [{ name: "leak", label: "Leak", run: () => String(leak()) }];
  const server = await mountServer({ assets: [quoted, leaky] }, { actions });
  await server.run({ params: { login: "x sesame-1234" } });
  failing = true;
  const answers = [
    await server.post("/api/observe"),
    await server.post("/api/plan"),
    await server.post("/api/actions/leak"),
    await server.get("/api/status"),
    await server.get("/api/runs"),
    await server.get("/api/assets/bronze.quoted"),
  ];
  for (const { text } of answers) {
    expect(text).toContain("***");
    expect(text).not.toMatch(/sesame|other-word/);
  }
});
