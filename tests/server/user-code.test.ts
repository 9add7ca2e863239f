import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, tempFolder, writeFiles } from "../support/lake.js";
import { PATIENCE, startServer } from "../support/server.js";

/** Each function misbehaves once there is a file named `broken`. */
const project = (assets: string, rest = "") =>
  tempFolder({
    "medallion.config.ts": `
      import { appendFileSync, existsSync } from "node:fs";
      import { readFile } from "node:fs/promises";
      import { bronze, defineConfig, t } from "medallion";
      const broken = () => existsSync("broken");
      const spin = () => { while (broken()); return 1; };
      const source = (name, options) => bronze(name, { columns: { n: t.int() }, run: () => [{ n: 1 }], ...options });
      const rejects = source("rejects", {
        async observe() {
          if (!broken()) return 1;
          const [a, b] = [readFile("no-a"), readFile("no-b")];
          return [await a, await b];
        },
      });
      const exits = source("exits", { observe: () => (broken() ? process.exit(3) : 1) });
      const throws = source("throws", {
        observe: () => (broken() ? new Promise(() => setTimeout(() => { throw new Error("from a timer"); })) : 1),
      });
      const fine = source("fine", { observe: () => readFile("medallion.config.ts", "utf8") });
      export default defineConfig({ observeTimeout: "2s", assets: [rejects, exits, throws, fine, ${assets}], ${rest} });`,
  });

const COMMON = {
  "bronze.rejects": expect.stringContaining("ENOENT"),
  "bronze.exits": expect.stringContaining("process.exit(3)"),
  "bronze.throws": expect.stringContaining("from a timer"),
  "bronze.fine": null,
  "bronze.spins": expect.stringContaining("no answer within 2 s"),
};

test("a server outlasts every fault of observe, a default and onAlert, and prints no secret", async () => {
  const folder = project(
    `source("spins", { async observe() { await null; return spin(); } }),
     source("param", { params: { n: t.int().default(spin) } })`,
    `alerts: { onAlert() { console.log("paging with", process.env.PAGER_KEY); process.exit(1); } }`,
  );
  const server = await startServer(folder, [], { PAGER_KEY: "sesame-12" });
  expect((await server.run()).status).toBe("succeeded");
  writeFiles(folder, { broken: "" });
  const observing = server.post("/api/observe");
  expect((await server.get("/healthz")).status).toBe(200);
  expect(Object.fromEntries((await observing).json.nodes.map(({ key, reason }) => [key, reason]))).toEqual({
    ...COMMON,
    "bronze.param": expect.stringContaining('the default of parameter "n" failed: no answer within 2 s'),
  });

  const { steps } = await server.run({ select: ["bronze.spins", "bronze.param"] });
  expect(Object.fromEntries(steps.map(({ asset, error }) => [asset, error?.code]))).toEqual({
    "bronze.spins": "OBSERVE_FAILED",
    "bronze.param": "PARAM_INVALID",
  });
  expect(steps.find(({ asset }) => asset === "bronze.spins").error.message).toContain("no answer within 2 s");
  await expect.poll(() => server.process.output.stderr, PATIENCE).toContain("An alert was not delivered");
  expect(server.process.output.stderr).toContain("paging with ***");
  server.process.child.kill("SIGTERM");
  expect((await server.process.ended).status).toBe(0);
});

test("status names each asset whose observe misbehaves", async () => {
  const folder = project('source("spins", { observe: spin })');
  await cli(folder, ["materialize"]);
  writeFiles(folder, { broken: "" });
  const { assets } = (await cli(folder, ["status", "--json"])).json();
  expect(Object.fromEntries(assets.map(({ key, reasons }) => [key, reasons[0]?.message ?? null]))).toEqual(COMMON);
});

test("an alert is sent once by the next run, if its process was killed before it could send it", async () => {
  const folder = project(
    'source("fails", { run() { throw new Error("no rows"); } })',
    `alerts: { onAlert: ({ message }) => broken() ? process.kill(process.pid, "SIGKILL") : appendFileSync("told", message + "\\n") }`,
  );
  writeFiles(folder, { broken: "" });
  await cli(folder, ["materialize", "bronze.fails"]);
  expect(existsSync(join(folder, "told"))).toBe(false);
  rmSync(join(folder, "broken"));
  const { id } = (await cli(folder, ["materialize", "bronze.fails", "--json"])).json();
  const told = readFileSync(join(folder, "told"), "utf8")
    .split("\n")
    .filter((line) => line.includes("no rows"));
  expect(told).toHaveLength(1);
  expect(told[0]).not.toContain(id);
});
