import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectOnDisk } from "../runs/project.js";
import { hasRedis } from "../runs/support.js";
import { tempFolder, writeFiles } from "../support/lake.js";
import { PATIENCE, startServer } from "../support/server.js";
import { describePython } from "./support.js";

const FILES = {
  "medallion.config.mjs": `import { bronze, defineConfig, python, silver } from "medallion";
const raw = bronze("raw", { run: python("models/raw.py") });
export default defineConfig({ assets: [silver("copy", { deps: { raw }, sql: "from raw" })] });`,
  "models/raw.py": "from lib.rows import ROWS\ndef run(context):\n    return ROWS\n",
  "lib/rows.py": 'ROWS = [{"a": "one"}]',
};

describePython("a Python step in another process", () => {
  test.runIf(hasRedis)("runs on a worker, with a reader that had no columns when the run was planned", async () => {
    const project = await projectOnDisk("");
    writeFiles(project.folder, FILES);
    await project.worker();
    const { steps } = await project.json("materialize", "--no-worker");
    expect(steps).toMatchObject([{ outcome: "written" }, { asset: "silver.copy", outcome: "written", rows: 1 }]);
  });

  test("is followed by serve --watch", async () => {
    const folder = tempFolder(FILES);
    const server = await startServer(folder, ["--watch"]);
    const graph = async () => (await server.get("/api/graph")).json;
    await server.events();
    expect((await server.run()).status).toBe("succeeded");
    writeFiles(folder, { "lib/rows.py": 'ROWS = [{"b": "two"}]' });
    await expect.poll(graph, PATIENCE).toMatchObject({ nodes: [{ state: "stale" }, { state: "stale" }] });
    expect((await server.run()).status).toBe("succeeded");
    expect((await server.post("/api/query", { sql: "from silver.copy" })).json).toEqual([{ b: "two" }]);
    expect((await server.get("/api/assets/bronze.raw/code")).json.parts[1].file).toBe("models/raw.py");

    rmSync(join(folder, "models/raw.py"));
    await expect
      .poll(graph, PATIENCE)
      .toMatchObject({ definitionError: { message: expect.stringContaining("raw.py") } });
  });
});
