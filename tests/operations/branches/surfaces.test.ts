import { readdirSync } from "node:fs";
import { join } from "node:path";
import { silver, t } from "medallion";
import { expect, test } from "vitest";
import { cli, startCli, tempFolder } from "../../support/lake.js";
import { needs } from "../../support/prerequisites.js";
import { build, cells, feed, ID, ids } from "../../support/projects.js";
import { redisServer, startRedis } from "../../support/redis.js";
import { mountServer, PATIENCE } from "../../support/server.js";
import { lakeFolder, mainFiles, shop } from "./support.js";

/** `RULE` stands for the checkout. With `KILL`, the process dies once that file is in the lake. */
const CONFIG = `
import { existsSync } from "node:fs";
import { bronze, defineConfig, gold, silver, t } from "medallion";
const { RULE = "0", KILL } = process.env;
if (KILL) (function watch() { existsSync("lake/" + KILL) ? process.kill(process.pid, "SIGKILL") : setImmediate(watch); })();
const columns = { id: t.int() };
const events = bronze("events", { columns, sql: "select unnest([1, 2, 3]) as id" });
const kept = silver("kept", { deps: { events }, columns, sql: "select id from events where id > " + RULE });
const total = gold("total", { deps: { kept }, columns, sql: "select sum(id)::int as id from kept" });
export default defineConfig({ assets: [total] });`;

const EDITED = { RULE: "1" };

test("the commands build, list and drop a branch, and finish a promotion that was killed", async () => {
  const folder = tempFolder({ "medallion.config.ts": CONFIG });
  await cli(folder, ["materialize"]);
  await cli(folder, ["materialize"], { ...EDITED, MEDALLION_BRANCH: "fix/rule" });
  expect((await cli(folder, ["branch", "list"])).stdout).toMatch(/^fix\/rule\t.*\tsilver.kept, gold.total\n$/);
  const refused = await cli(folder, ["branch", "promote", "fix/rule"]);
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("silver.kept: it was built from other code"),
  });

  const KILL = "silver/kept/_delta_log/00000000000000000001.json";
  expect((await cli(folder, ["branch", "promote", "fix/rule"], { ...EDITED, KILL })).status).toBeNull();
  const { assets } = (await cli(folder, ["branch", "promote", "fix/rule", "--json"], EDITED)).json();
  expect(assets.map(({ version }) => version)).toEqual([1, 1]);
  expect((await cli(folder, ["branch", "drop", "fix/rule"])).stdout).toBe("Dropped fix/rule.\n");
  expect((await cli(folder, ["plan", "--json"], EDITED)).json().steps).toEqual([]);
});

test.runIf(needs(redisServer, "Redis"))("a branch's steps go only to the branch's workers", async () => {
  const folder = tempFolder({ "medallion.config.ts": CONFIG });
  await cli(folder, ["materialize"]);
  const before = await mainFiles(join(folder, "lake"));
  const env = { ...EDITED, REDIS_URL: (await startRedis()).url };
  const mains = startCli(folder, ["worker"], env);
  await expect.poll(() => mains.output.stdout, PATIENCE).toContain("is ready");
  const run = startCli(folder, ["materialize", "--branch", "dev", "--no-worker"], env);
  await expect.poll(() => run.output.stdout + run.output.stderr, PATIENCE).toContain("medallion worker --branch dev");
  // The flag has to reach the worker's child too, and win there over the variable.
  startCli(folder, ["worker", "--branch", "dev"], { ...env, MEDALLION_BRANCH: "other" });
  expect((await run.ended).status).toBe(0);
  expect(await mainFiles(join(folder, "lake"))).toEqual(before);
  expect(readdirSync(join(folder, "lake/_branches"))).toEqual(["dev"]);
});

test("a server on a branch asks no source, fires no schedule, and promotes and drops over HTTP", async () => {
  const { at, assets, path, source } = await shop();
  await build(await at("main", assets()));
  const before = await mainFiles(path);
  let asked = 0;
  const { at: rowsAt } = source;
  source.at = (partition) => [asked++, rowsAt(partition)][1];
  const config = { assets: assets("id > 1"), lake: path, schedules: { often: { every: "1s" } } } as const;
  const server = await mountServer(config, { branch: "fix/rule" });
  const route = "/api/branches/fix%2Frule";

  expect((await server.get("/api/session")).json.project.branch).toBe("fix/rule");
  expect((await server.get("/api/schedules")).json.schedules).toMatchObject([{ paused: true, nextTick: null }]);
  expect((await server.post("/api/schedules/often/resume")).status).toBe(400);
  expect((await server.get(`${route}/promotion`)).status).toBe(404);
  expect((await server.run()).steps).toHaveLength(7);
  expect((await server.get("/api/runs")).json.runs).toHaveLength(1);
  expect((await server.get("/api/assets/silver.kept/quarantine")).json.rows).toHaveLength(2);
  expect((await server.get("/api/branches")).json.branches).toMatchObject([{ name: "fix/rule" }]);
  expect((await server.get(`${route}/promotion`)).json).toMatchObject({ moved: [], assets: { length: 3 } });
  expect((await server.post(`${route}/promote`, { dryRun: null })).status).toBe(400);
  expect([asked, await mainFiles(path)]).toEqual([0, before]);

  const unmerged = await mountServer({ assets: assets(), lake: path });
  expect(await unmerged.post(`${route}/promote`)).toMatchObject({ status: 409 });
  expect((await server.call("DELETE", `${route}/tables/gold.total`)).json.assets).toEqual(["gold.total"]);
  const { run, assets: published } = (await server.post(`${route}/promote`)).json;
  expect(published.map(({ key }) => key)).toEqual(["silver.kept", "gold.daily"]);
  expect((await unmerged.get(`/api/runs/${run}`)).json).toMatchObject({
    options: { promote: "fix/rule" },
    steps: { length: 4 },
  });
  expect((await unmerged.call("DELETE", route)).status).toBe(200);
  expect((await server.post("/api/query", { sql: "select min(id) as id from silver.kept" })).json).toEqual([{ id: 2 }]);
});

test("a run that failed on main is retried on a branch, with its parameters", async () => {
  const source = feed("events", ids(1));
  const { at, path } = await lakeFolder();
  const declare = (sql) => [
    silver("out", { deps: { e: source.asset }, columns: ID, params: { n: t.int().default(1) }, sql }),
  ];
  const main = await at("main", declare("select 0.5 * $n as id from e"));
  const { id } = await main.materialize({ params: { n: 7 } });
  const server = await mountServer({ assets: declare("select $n as id from e"), lake: path }, { branch: "debug" });
  expect((await server.get(`/api/runs/${id}`)).json.status).toBe("failed");
  expect(await server.ended((await server.post(`/api/runs/${id}/retry`)).json.id)).toMatchObject({
    status: "succeeded",
  });
  expect(await cells(await at("debug", declare("select $n as id from e")), "from silver.out")).toEqual([7]);
  await expect(main.query("from silver.out")).rejects.toMatchObject({ code: "TABLE_NOT_FOUND" });
});
