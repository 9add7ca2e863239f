// The calls that can discard rows, and what guards them.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { bronze, t } from "medallion";
import { expect, test } from "vitest";
import { bin, cli, openLake, tempFolder } from "../support/lake.js";
import { mountServer } from "../support/server.js";

const CONFIG = {
  "medallion.config.ts": `import { bronze, defineConfig, t } from "medallion";
const log = bronze("log", { write: "append", columns: { id: t.int() }, run: () => [{ id: 1 }] });
export default defineConfig({ assets: [log] });`,
};
const log = bronze("log", { write: "append", columns: { id: t.int() }, run: () => [{ id: 1 }] });

test("an empty selection discards nothing, and a loss is accepted only by name", async () => {
  const lake = await openLake([log]);
  await lake.materialize();
  await lake.materialize({ force: true });
  const calls = [[], "", [""], ",", " ", null].flatMap((select) => [
    { select, fromScratch: true },
    { select, acceptLoss: true },
  ]);
  for (const options of [...calls, { acceptLoss: true }]) {
    await expect(lake.materialize(options)).rejects.toMatchObject({ code: "USAGE" });
    await expect(lake.plan(options)).rejects.toMatchObject({ code: "USAGE" });
  }
  expect(await lake.read(log)).toHaveLength(2);
  await lake.materialize({ select: "*", fromScratch: true });
  expect(await lake.read(log)).toHaveLength(1);
});

test("the routes refuse the same, and retry an older run that has an empty list for everything", async () => {
  const select = ["bronze.log"];
  const run = () => {
    // The first try fails, and leaves the record that a command with no selection used to leave.
    if (select.pop()) throw new Error("not yet");
    return [{ id: 1 }];
  };
  const assets = [bronze("log", { write: "append", columns: { id: t.int() }, run })];
  const lake = await openLake(assets);
  const { id } = await lake.materialize({ select, fromScratch: true });
  const server = await mountServer({ assets, lake: lake.path });
  for (const route of ["/api/plan", "/api/runs"]) {
    for (const body of [{ select: [], fromScratch: true }, { acceptLoss: true }])
      expect((await server.post(route, body)).json.error.code).toBe("USAGE");
  }
  expect((await server.get(`/api/runs/${id}`)).json.options).toEqual({ select: [], fromScratch: true });
  const retry = await server.post(`/api/runs/${id}/retry`);
  expect((await server.ended(retry.json.id)).steps).toMatchObject([{ outcome: "written", rows: 1 }]);
});

/** `script` gives the command a terminal, and types what is piped to it. */
async function atTerminal(cwd, args, typed) {
  const running = promisify(execFile)("script", ["-qec", `"$NODE" "$BIN" ${args}`, "/dev/null"], {
    cwd,
    env: { ...process.env, NODE: process.execPath, BIN: bin, NO_COLOR: "1" },
  });
  running.child.stdout.on("data", (text) => text.includes("[y/N]") && running.child.stdin.write(typed));
  return running.catch((failure) => failure);
}

test.runIf(process.platform === "linux")("with no selection, --from-scratch asks at a terminal", async () => {
  const folder = tempFolder(CONFIG);
  await cli(folder, ["materialize"]);
  await cli(folder, ["materialize", "--force"]);
  expect(await cli(folder, ["materialize", "", "--from-scratch"])).toMatchObject({ status: 2 });
  const declined = await atTerminal(folder, "materialize --from-scratch", "\n");
  expect(declined).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/bronze\.log: 2 rows.*Nothing was discarded/s),
  });
  expect((await cli(folder, ["plan", "--from-scratch"])).stdout).toMatch(
    /^bronze\.log\t-\tforced.*\tdiscards 2 rows\n$/,
  );
  expect((await atTerminal(folder, "materialize --from-scratch", "y\n")).stdout).toMatch(/written.*1 row/);
  expect(await cli(folder, ["materialize", "--from-scratch"])).toMatchObject({ status: 0 });
});
