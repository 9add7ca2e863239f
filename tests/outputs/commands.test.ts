import { cpSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { cli, startCli, tempFolder, writeFiles } from "../support/lake.js";

const project = (outputs, rows = 3) => ({
  "medallion.config.ts": `
    import { appendFileSync } from "node:fs";
    import { bronze, defineConfig, output, t } from "medallion";
    const a = bronze("a", { sql: "select range as n from range(${rows})" });
    const b = bronze("b", { columns: { n: t.int() }, run: () => [{ n: 1 }] });
    export default defineConfig({ assets: [a, b, ${outputs}] });`,
});

const states = async (folder) =>
  Object.fromEntries((await cli(folder, ["status", "--json"])).json().assets.map(({ key, state }) => [key, state]));

test("a run that is killed during the call is called again, with the same key", async () => {
  const post = (line) => `output("post", { deps: { a }, run({ key }) {
    appendFileSync("calls", key + "${line}");
    if (process.env.DIE) process.kill(process.pid, "SIGKILL");
  } })`;
  const folder = tempFolder(project(post(" ")));
  expect((await cli(folder, ["materialize"], { DIE: "1" })).status).toBeNull();
  expect((await cli(folder, ["materialize"])).status).toBe(0);
  const [first, second] = readFileSync(join(folder, "calls"), "utf8").split(" ");
  expect(first).toHaveLength(22);
  expect(second).toBe(first);

  // Its code is its own, and no part of the function beside it.
  writeFiles(folder, project(post(",")));
  expect(await states(folder)).toEqual({ "bronze.a": "current", "bronze.b": "current", "output.post": "stale" });
});

test("a run that is killed while it writes a file leaves the old one, and the next run finishes", async () => {
  const sheet = 'output("list", { deps: { a }, sql: "from a", to: "exports/a.csv" })';
  const folder = tempFolder({ ...project(sheet, 400_000), "exports/a.csv": "old" });
  const staging = join(folder, "lake/_staging");
  const isWriting = () =>
    readdirSync(staging, { recursive: true }).some(
      (name) => name.endsWith(".csv") && statSync(join(staging, name)).size > 0,
    );
  const { child, ended } = startCli(folder, ["materialize"]);
  await vi.waitFor(() => expect(isWriting()).toBe(true), { timeout: 100_000, interval: 2 });
  child.kill("SIGKILL");
  await ended;
  expect(readdirSync(join(folder, "exports"))).toEqual(["a.csv"]);
  expect(readFileSync(join(folder, "exports/a.csv"), "utf8")).toBe("old");

  expect((await cli(folder, ["materialize"])).stdout).toContain("written\toutput.list\t-\t400000 rows");
  expect(readFileSync(join(folder, "exports/a.csv"), "utf8").split("\n")).toHaveLength(400_002);

  const moved = tempFolder();
  cpSync(folder, moved, { recursive: true });
  expect((await states(moved))["output.list"]).toBe("current");
});
