// There may be no Docker engine, so the commands in Docker's files are run here, in folders and on loopback.
import { chmodSync, cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { freePort } from "../../demo/private-redis.js";
import { root } from "../../scripts/setup/places.mjs";
import { tempFolder, writeFiles } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { redisServer } from "../support/redis.js";
import { composeServices, contextPaths, hadolint, instruction, python } from "./docker-files.js";
import { start, succeed } from "./shell.js";
import { userEnv } from "./user-env.js";

const SECRETS = { MEDALLION_TOKENS: "deploy:operator:0f3a9c", REDIS_PASSWORD: "77b1e4" };
const PATIENTLY = { timeout: 180_000, interval: 300 };

const CONFIG = `import { createServer } from "node:http";
import { bronze, browser, defineConfig, t } from "medallion";

const page = bronze("page", {
  columns: { heading: t.string(), uid: t.int() },
  async *run(context) {
    const site = createServer((_, reply) => reply.setHeader("content-type", "text/html").end("<h1>Open</h1>"));
    await new Promise((resolve) => site.listen(0, "127.0.0.1", resolve));
    const baseUrl = "http://127.0.0.1:" + site.address().port;
    yield* browser({ baseUrl, hosts: ["127.0.0.1"] }).visit(context, async function* (task) {
      const [heading] = await task("read", (page) => page.open("/").then(() => page.read("h1")));
      yield { heading, uid: process.getuid() };
    });
    site.close();
  },
});
export default defineConfig({ assets: [page] });
`;

/** The stages that make /app. The clone's packages and dist/ stand in for a cold build, which takes minutes. */
async function buildApp(app: string) {
  const source = tempFolder();
  for (const path of [...contextPaths, "dist"]) cpSync(join(root, path), join(source, path), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(source, "node_modules"));
  const env = { ...userEnv, MEDALLION_PROFILE: "quick" };
  await succeed(["sh", "-c", instruction("RUN", "package")], { cwd: source, env });
  const [, tarball] = /^--from=package \/source\/(\S+) \.\/$/.exec(instruction("COPY", "install")) ?? [];
  await succeed(["sh", "-c", `cp ${tarball} "$0"`, app], { cwd: source });
  await succeed(["sh", "-c", instruction("RUN", "install")], { cwd: app });
}

describe.runIf(needs(python, "Python") && needs(chromium, "Chromium") && needs(redisServer, "Redis"))("Docker", () => {
  test("the Dockerfile passes hadolint, and has the server's command and health check", async () => {
    await succeed([hadolint(), "docker/Dockerfile"], { cwd: root });
    const { server } = await composeServices(SECRETS);
    expect(server.command).toEqual([...JSON.parse(instruction("CMD")), "--no-worker"]);
    expect(server.healthcheck.test).toEqual(["CMD", ...JSON.parse(instruction("HEALTHCHECK").split(" CMD ")[1])]);
  });

  test.each(Object.keys(SECRETS))("Compose refuses to start without %s", async (name) => {
    await expect(composeServices({ ...SECRETS, [name]: "" })).rejects.toThrow(`required variable ${name}`);
  });

  test("the services turn healthy, a worker scrapes a page, and they stop cleanly", async () => {
    const machine = tempFolder();
    const [app, project, lake, tmp] = ["app", "app/project", "lake", "tmp"].map((path) => join(machine, path));
    for (const folder of [join(app, "node_modules"), project, lake, tmp]) mkdirSync(folder, { recursive: true });
    await buildApp(app);
    writeFiles(project, { "medallion.config.ts": CONFIG });

    // Root becomes the image's user, who can write nowhere but here, and may be unable to reach root's own Node.
    const [uid, gid] = instruction("USER").split(":").map(Number);
    const user = process.getuid?.() === 0 ? { uid, gid } : {};
    chmodSync(machine, 0o755);
    for (const folder of [lake, tmp]) chmodSync(folder, 0o777);
    cpSync(process.execPath, join(machine, "bin/node"));
    const PATH = [`${app}/node_modules/.bin`, `${machine}/bin`, dirname(redisServer as string), "/usr/bin:/bin"];
    const image = {
      PATH: PATH.join(":"),
      NODE_ENV: "production",
      HOME: tmp,
      TMPDIR: tmp,
      MEDALLION_CHROMIUM: chromium,
    };

    const services = await composeServices({ ...SECRETS, MEDALLION_LAKE: lake });
    const redisPort = await freePort();
    async function up(name: string, before: string[], after: string[] = []) {
      const port = await freePort();
      const here = JSON.stringify(services[name])
        .replaceAll("@redis:", "@127.0.0.1:")
        .replaceAll("0.0.0.0", "127.0.0.1")
        .replace(/(?<=[ :"])(4747|6379)(?=[ /"])/g, (usual) => String(usual === "4747" ? port : redisPort));
      const { command, environment, healthcheck } = JSON.parse(here);
      const options = { cwd: project, env: { ...image, ...environment }, ...user };
      const [kind, ...probe] = healthcheck.test;
      const check = () => start(kind === "CMD" ? probe : ["sh", "-c", ...probe], options).ended;
      expect(await check(), `${name}, before it is up`).toBe(1);
      const service = start([...before, ...command, ...after], options);
      await vi.waitUntil(async () => service.child.exitCode !== null || (await check()) === 0, PATIENTLY);
      expect(service.child.exitCode, service.output.stderr).toBeNull();
      return { ...service, url: `http://127.0.0.1:${port}` };
    }
    await up("redis", [], ["--bind", "127.0.0.1"]);
    const medallion = JSON.parse(instruction("ENTRYPOINT")).slice(2);
    const [server, worker] = await Promise.all([up("server", medallion), up("worker", medallion)]);

    const api = async (path: string, body?: object) => {
      const headers = { authorization: "Bearer 0f3a9c", "content-type": "application/json" };
      const request = body ? { method: "POST", body: JSON.stringify(body) } : {};
      return (await fetch(`${server.url}/api/${path}`, { headers, ...request })).json();
    };
    expect((await fetch(`${server.url}/api/status`)).status).toBe(401);
    const { id } = await api("runs", {});
    await vi.waitUntil(async () => !["queued", "running"].includes((await api(`runs/${id}`)).status), PATIENTLY);
    expect((await api(`runs/${id}`)).steps.map(({ error, outcome }) => error ?? outcome)).toEqual(["written"]);
    await worker.printed(/bronze\.page/);
    const rows = await api("query", { sql: "from bronze.page" });
    expect(rows).toEqual([{ heading: "Open", uid: user.uid ?? process.getuid?.() }]);
    expect([rows[0].uid === 0, readdirSync(project)]).toEqual([false, ["medallion.config.ts"]]);

    for (const { child } of [server, worker]) child.kill("SIGTERM");
    expect(await Promise.all([server.ended, worker.ended])).toEqual([0, 0]);
  });
});
