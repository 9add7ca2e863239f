// The tests hold our tables against an independent reader and writer: Python's deltalake.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { probe, run, SetupError } from "./commands.mjs";
import { cache } from "./places.mjs";
import { say, step } from "./progress.mjs";
import { hashOf } from "./stamps.mjs";

const REQUIREMENTS = "tests/support/requirements.txt";
const INTERPRETER = process.platform === "win32" ? "Scripts/python.exe" : "bin/python";

const environment = () => join(cache, `python-${hashOf([REQUIREMENTS])}`);

/** The interpreter that has the tests' packages, if set-up has made one. */
export function testPython() {
  const interpreter = join(environment(), INTERPRETER);
  return existsSync(interpreter) ? interpreter : undefined;
}

/** Never fails: without it, the tests that need Python are skipped, and say so. */
export async function ensurePython() {
  if (testPython()) return;
  const system = ["python3", "python"].find((name) => probe(name, ["--version"])?.startsWith("Python 3"));
  if (!system) return;
  // Made aside and moved, so that an interrupted install is never taken for a whole one.
  const draft = `${environment()}.${process.pid}.tmp`;
  try {
    await step("Installing Python's deltalake", async () => {
      mkdirSync(cache, { recursive: true });
      await run(system, ["-m", "venv", draft]);
      const flags = ["--disable-pip-version-check", "--only-binary", ":all:", "--no-compile"];
      await run(join(draft, INTERPRETER), ["-m", "pip", "install", ...flags, "--requirement", REQUIREMENTS]);
      if (testPython()) return;
      rmSync(environment(), { recursive: true, force: true });
      renameSync(draft, environment());
    });
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    say(`Going on without Python's deltalake. ${error.message}`);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
