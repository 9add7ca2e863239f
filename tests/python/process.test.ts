import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, python, t } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { cli, openLake, startCli, tempFolder, writeFiles } from "../support/lake.js";
import { python as interpreter } from "../support/prerequisites.js";
import { build, cells, days, failure, ID } from "../support/projects.js";
import { describePython, isAlive, logOf, script } from "./support.js";

/** It gives a row, starts a program, and then stays in native code that holds the interpreter, unless `go` exists. */
const STUCK = `import os, re, subprocess
def run(context):
    yield {"id": 1}
    here = os.path.dirname(__file__)
    if os.path.exists(f"{here}/go"):
        return
    child = subprocess.Popen(["sleep", "600"])
    with open(f"{here}/draft", "w") as file:
        file.write(f"{os.getppid()} {os.getpid()} {child.pid}")
    os.rename(f"{here}/draft", f"{here}/pids")
    import ctypes
    ctypes.PyDLL(None).sleep(600)
`;

async function pidsIn(folder) {
  await vi.waitUntil(() => existsSync(join(folder, "pids")), { timeout: 60_000 });
  return readFileSync(join(folder, "pids"), "utf8").split(" ").map(Number);
}

const expectGone = (pids) => vi.waitFor(() => expect(pids.filter(isAlive)).toEqual([]), { timeout: 10_000 });

function setEnv(name, value) {
  const before = process.env[name];
  vi.stubEnv(name, value);
  onTestFinished(() => void vi.stubEnv(name, before));
}

describePython("the Python process", () => {
  test("a backfill shares one, which keeps nothing of a step and sees an edited module", async () => {
    const folder = tempFolder({
      "state.py": "calls = []\nVALUE = 1\n",
      "step.py": `import io, os, sys
from state import calls, VALUE
def run(context):
    calls.append(1)
    row = {"pid": os.getpid(), "seen": f"{len(calls)} {os.getcwd() == '/'} {os.environ.get('LEFT')} {VALUE}"}
    print(context.partition.key, end="")
    os.chdir("/")
    os.environ["LEFT"] = "over"
    sys.stdout = io.StringIO()
    return [row]
`,
    });
    const seed = bronze("seed", { sql: "select 1 as id" });
    const columns = { pid: t.int(), seen: t.string() };
    const run = python(join(folder, "step.py"));
    const lake = await openLake([bronze("raw", { deps: { seed }, columns, partitions: days(), run })], {
      concurrency: 1,
    });
    await build(lake);
    expect(await cells(lake, "select distinct seen from bronze.raw")).toEqual(["1 False None 1"]);
    expect(await cells(lake, "select count(distinct pid)::int, count(*)::int from bronze.raw")).toEqual([[1, 3]]);
    const printed = await cells(lake, "select partition, message from system.logs where message like '2024%'");
    expect(printed).toEqual(["2024-01-01", "2024-01-02", "2024-01-03"].map((key) => [key, key]));

    writeFiles(folder, { "state.py": "calls = []\nVALUE = 2\n" });
    await build(lake, { select: "bronze.raw", force: true, partitions: "2024-01-01" });
    expect(await cells(lake, "select distinct seen from bronze.raw")).toEqual(["1 False None 1", "1 False None 2"]);
    const pids = await cells(lake, "select distinct pid from bronze.raw");
    await lake.close();
    expect(pids.filter(isAlive)).toEqual([]);
  });

  test("what it prints is logged without secrets, and a failure gives the file and line", async () => {
    setEnv("SHOP_SECRET", "first-half\nsecond-half");
    const folder = tempFolder({
      "models/__init__.py": "",
      "models/parts.py": "def divide(by):\n    return 1 / by\n",
      "models/step.py": `import ctypes, os, sys
from .parts import divide
def run(context):
    print('{"type": "done"}', os.environ["SHOP_SECRET"])
    ctypes.CDLL(None).printf(b"from C \\xff\\n")
    print("careful", file=sys.stderr)
    context.log.debug("said")
    divide(0)
`,
    });
    const lake = await openLake([bronze("raw", { columns: ID, run: python(join(folder, "models/step.py")) })]);
    const [{ error }] = (await lake.materialize()).steps;
    expect(error).toMatchObject({
      code: "BODY_FAILED",
      at: { file: expect.stringMatching(/models\/parts.py$/), line: 2 },
    });
    expect(error.message).toMatch(/ZeroDivisionError: division by zero \(at .*models\/parts.py:2\)$/);
    expect(error.excerpt).toContain("> 2 |     return 1 / by");
    const log = await logOf(lake);
    expect(log).toEqual(
      expect.arrayContaining(['info {"type": "done"} ***', "info from C �", "warn careful", "debug said"]),
    );
    expect(log.join()).toMatch(/Traceback \(most recent call last\):\n {2}File ".*step.py", line 8, in run/);
    expect(log.join()).not.toContain("-half");

    writeFiles(folder, { "models/parts.py": "x = 1\ndef divide(:\n" });
    expect(await failure(lake)).toMatch(/^BODY_FAILED .*SyntaxError: .*parts.py:2\)$/);
    writeFiles(folder, { "models/parts.py": "import ctypes\ndivide = ctypes.string_at\n" });
    expect(await failure(lake)).toMatch(/^PROCESS_CRASHED .*Python was ended by SIGSEGV/);
  });

  test("a cancellation or a timeout ends it, with what it started", async () => {
    const { run, folder } = script(STUCK);
    const lake = await openLake([bronze("raw", { columns: ID, run }), bronze("slow", { run, timeout: "200ms" })]);
    const controller = new AbortController();
    const running = lake.materialize({ select: "bronze.raw", signal: controller.signal });
    const pids = await pidsIn(folder);
    controller.abort();
    expect((await running).status).toBe("cancelled");
    await expectGone(pids);
    expect(await failure(lake, { select: "bronze.slow" })).toMatch(/^TIMEOUT/);
  });

  test("it ends when Medallion is killed, and the next run appends the rows once", async () => {
    const folder = tempFolder({
      "step.py": STUCK,
      "medallion.config.ts": `import { bronze, defineConfig, python } from "medallion";
export default defineConfig({ assets: [bronze("raw", { write: "append", run: python("step.py") })] });`,
    });
    const { child } = startCli(folder, ["materialize"]);
    const pids = await pidsIn(folder);
    child.kill("SIGKILL");
    await expectGone(pids);
    writeFiles(folder, { go: "" });
    const again = await cli(folder, ["materialize", "--json"]);
    expect(again.json().steps).toMatchObject([{ outcome: "written", rows: 1 }]);
  });

  test("a missing interpreter or pyarrow is named, with what to do", async () => {
    const { run, folder } = script("def run(context): pass");
    const asset = bronze("raw", { columns: ID, run });
    setEnv("MEDALLION_PYTHON", join(folder, "none"));
    await expect(testAsset(asset)).rejects.toMatchObject({
      code: "PYTHON_MISSING",
      message: expect.stringContaining("Set MEDALLION_PYTHON"),
    });
    const bare = join(folder, "bare");
    execFileSync(interpreter, ["-m", "venv", "--without-pip", bare]);
    vi.stubEnv("MEDALLION_PYTHON", join(bare, "bin/python"));
    await expect(testAsset(asset)).rejects.toThrow(`-m ensurepip && ${bare}/bin/python -m pip install pyarrow`);
  });
});
