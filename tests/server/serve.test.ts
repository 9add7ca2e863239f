import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, tempFolder, writeFiles } from "../support/lake.js";
import { PATIENCE, startServer } from "../support/server.js";

const config = (...names: string[]) => `
  import { defineConfig } from "medallion";
  ${names.map((name) => `import { ${name} } from "./assets/${name}/asset.js";`).join("\n")}
  export default defineConfig({ assets: [${names}] });`;

const asset = (name: string, body: string) => `
  import { existsSync, writeFileSync } from "node:fs";
  import { bronze, t } from "medallion";
  export const ${name} = bronze("${name}", { columns: { n: t.int() }, ${body} });`;

const project = (body: string) =>
  tempFolder({ "medallion.config.ts": config("one"), "assets/one/asset.ts": asset("one", body) });

test("an open page hears of another process's run, and SIGTERM stops the server cleanly", async () => {
  const folder = project('sql: "select 1 as n"');
  const server = await startServer(folder);
  const events = await server.events();
  await expect.poll(() => events, PATIENCE).toContainEqual(expect.objectContaining({ type: "graph" }));
  const { id } = (await cli(folder, ["materialize", "--json"])).json();
  await expect
    .poll(() => events.map(({ run }) => run), PATIENCE)
    .toContainEqual(expect.objectContaining({ id, status: "succeeded" }));
  expect((await server.node("bronze.one")).state).toBe("current");
  expect((await server.post("/api/query/csv", { sql: "from bronze.one" })).text).toBe("n\n1\n");

  const taken = await cli(folder, ["serve", "--port", new URL(server.url).port]);
  expect(taken).toMatchObject({ status: 2, stderr: expect.stringContaining("it is in use") });
  server.process.child.kill("SIGTERM");
  expect(await server.process.ended).toMatchObject({ status: 0, stderr: "" });
});

test("it refuses to start on another address without tokens, or with a wrong flag", async () => {
  const folder = project('sql: "select 1 as n"');
  for (const [flags, message] of [
    [["--host", "0.0.0.0"], "MEDALLION_TOKENS"],
    [["--observe-every", "often"], "Give a duration"],
    [["--no-worker"], "needs Redis"],
  ] as const) {
    const refused = await cli(folder, ["serve", "--port", "0", ...flags], { MEDALLION_TOKENS: "", REDIS_URL: "" });
    expect(refused).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
  }
});

test("tokens may come from .env, and a body's secret reaches neither its log nor its error", async () => {
  const folder = project(
    "run({ log }) { log.info(process.env.SHOP_TOKEN); throw new Error(process.env.MEDALLION_TOKENS); }",
  );
  writeFiles(folder, { ".env": "MEDALLION_TOKENS=deploy:operator:sesame-1\nSHOP_TOKEN=sesame-2\n" });
  const server = await startServer(folder);
  const operator = { authorization: "Bearer sesame-1" };
  expect((await server.get("/api/status")).status).toBe(401);
  const run = await server.run({}, operator);
  const logs = await server.get(`/api/runs/${run.id}/logs`, operator);
  for (const text of [JSON.stringify(run), logs.text]) {
    expect(text).toContain("***");
    expect(text).not.toContain("sesame");
  }
});

test("the API answers while a body spins", async () => {
  const folder = project('run() { writeFileSync("spinning", ""); while (!existsSync("enough")); return [{ n: 1 }]; }');
  const server = await startServer(folder);
  const { id } = (await server.post("/api/runs")).json;
  try {
    await expect.poll(() => existsSync(join(folder, "spinning")), PATIENCE).toBe(true);
    expect((await server.get("/api/status")).json.assets).toMatchObject([{ state: "missing" }]);
  } finally {
    writeFiles(folder, { enough: "" });
  }
  expect((await server.ended(id)).status).toBe("succeeded");
});

test("--watch follows saved files, and keeps the last good graph while one is broken", async () => {
  const folder = project('sql: "select 1 as n"');
  const server = await startServer(folder, ["--watch"]);
  const graph = async () => (await server.get("/api/graph")).json;
  await server.events();
  await server.run();

  writeFiles(folder, { "assets/one/asset.ts": asset("one", 'sql: "select 2 as n"') });
  await expect.poll(graph, PATIENCE).toMatchObject({ nodes: [{ state: "stale" }], definitionError: null });

  writeFiles(folder, { "assets/two/asset.ts": "export const two = ;", "medallion.config.ts": config("one", "two") });
  await expect
    .poll(graph, PATIENCE)
    .toMatchObject({ definitionError: { message: expect.stringContaining("two/asset.ts") } });
  expect((await graph()).nodes).toHaveLength(1);

  writeFiles(folder, { "assets/two/asset.ts": asset("two", "run: () => [{ n: 3 }]") });
  await expect.poll(graph, PATIENCE).toMatchObject({ nodes: [{}, { key: "bronze.two" }], definitionError: null });
  expect((await server.run()).status).toBe("succeeded");
  expect((await server.post("/api/query", { sql: "from bronze.one union all from bronze.two" })).json).toEqual([
    { n: 2 },
    { n: 3 },
  ]);

  rmSync(join(folder, "assets/two"), { recursive: true });
  await expect.poll(async () => (await graph()).definitionError, PATIENCE).not.toBeNull();
});

test("--watch follows a sqlFile(), from before it is there", async () => {
  const folder = tempFolder({
    "medallion.config.ts": `import { bronze, defineConfig, sqlFile } from "medallion";
      const assets = [bronze("one", { sql: sqlFile("queries/one.txt") })];
      export default defineConfig({ assets, macros: [sqlFile("shared/macros.sql")] });`,
    "queries/one.txt": "select answer() as n",
    "shared/macros.sql": "create macro answer() as 1",
  });
  const server = await startServer(folder, ["--watch"]);
  const graph = async () => (await server.get("/api/graph")).json;
  await server.events();
  await server.run();
  writeFiles(folder, { "shared/macros.sql": "create macro answer() as 2" });
  await expect.poll(graph, PATIENCE).toMatchObject({ nodes: [{ state: "stale" }] });
  rmSync(join(folder, "queries/one.txt"));
  await expect
    .poll(graph, PATIENCE)
    .toMatchObject({ definitionError: { message: expect.stringContaining("one.txt") } });
  writeFiles(folder, { "queries/one.txt": "select answer() + 1 as n" });
  await expect.poll(graph, PATIENCE).toMatchObject({ definitionError: null });
  await server.run();
  expect((await server.get("/api/assets/bronze.one/code")).json.parts[1]).toMatchObject({
    line: 1,
    lines: ["select answer() + 1 as n"],
  });
  expect((await server.post("/api/query", { sql: "select n, answer() as m from bronze.one" })).json).toEqual([
    { n: 3, m: 2 },
  ]);
});

test("under --watch a run ends with the code that it began with", async () => {
  const folder = project(`async run() {
    writeFileSync("begun", "");
    while (!existsSync("enough")) await new Promise((resolve) => setTimeout(resolve, 20));
    return [{ n: 1 }];
  }`);
  const server = await startServer(folder, ["--watch"]);
  const { id } = (await server.post("/api/runs")).json;
  await expect.poll(() => existsSync(join(folder, "begun")), PATIENCE).toBe(true);
  writeFiles(folder, { "assets/one/asset.ts": asset("one", 'description: "Edited.", run: () => [{ n: 2 }]') });
  await expect
    .poll(async () => (await server.get("/api/assets/bronze.one")).json.description, PATIENCE)
    .toBe("Edited.");

  writeFiles(folder, { enough: "" });
  expect((await server.ended(id)).status).toBe("succeeded");
  expect((await server.post("/api/query", { sql: "from bronze.one" })).json).toEqual([{ n: 1 }]);
  expect((await server.get("/api/status")).json.assets[0].reasons).toMatchObject([{ kind: "code" }]);
});

test("--watch says so when Node cannot load an edited module again", async () => {
  const folder = tempFolder({
    "medallion.config.ts": `import { bronze, defineConfig, t } from "medallion";
      import { sql } from "./query.mjs";
      export default defineConfig({ assets: [bronze("one", { columns: { n: t.int() }, sql })] });`,
    "query.mjs": 'export const sql = "select 1 as n";',
  });
  const server = await startServer(folder, ["--watch"]);
  writeFiles(folder, { "query.mjs": 'export const sql = "select 2 as n";' });
  const shown = async () => {
    const [graph, one] = [await server.get("/api/graph"), await server.get("/api/assets/bronze.one")];
    return graph.json.definitionError?.message ?? one.json.sql;
  };
  await expect.poll(shown, PATIENCE).toMatch(/cannot load .*query.mjs twice/);
});
