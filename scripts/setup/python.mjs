// The tests hold our tables against an independent reader and writer: Python's deltalake.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { probe, run, SetupError } from "./commands.mjs";
import { cache } from "./places.mjs";
import { say, step } from "./progress.mjs";
import { hashOf } from "./stamps.mjs";

const REQUIREMENTS = "tests/support/requirements.txt";
const INTERPRETER = process.platform === "win32" ? "Scripts/python.exe" : "bin/python";

/** @param {string} requirements */
const environmentFor = (requirements) => join(cache, `python-${hashOf([requirements])}`);

/** @param {string} requirements */
function interpreterWith(requirements) {
  const interpreter = join(environmentFor(requirements), INTERPRETER);
  return existsSync(interpreter) ? interpreter : undefined;
}

/** The interpreter that has the tests' packages, if set-up has made one. */
export const testPython = () => interpreterWith(REQUIREMENTS);

/** Never fails: without it, the tests that need Python are skipped, and say so. */
export const ensurePython = () => ensurePythonWith(REQUIREMENTS, "Python's deltalake");

/**
 * Gives an interpreter that has these packages, or nothing if there can be none.
 * @param {string} requirements
 * @param {string} title
 */
export async function ensurePythonWith(requirements, title) {
  if (!interpreterWith(requirements)) await install(requirements, title);
  return interpreterWith(requirements);
}

/**
 * @param {string} requirements
 * @param {string} title
 */
async function install(requirements, title) {
  const environment = environmentFor(requirements);
  const system = ["python3", "python"].find((name) => probe(name, ["--version"])?.startsWith("Python 3"));
  if (!system) return;
  // Made aside and moved, so that an interrupted install is never taken for a whole one.
  const draft = `${environment}.${process.pid}.tmp`;
  try {
    await step(`Installing ${title}`, async () => {
      mkdirSync(cache, { recursive: true });
      await run(system, ["-m", "venv", draft]);
      const flags = ["--disable-pip-version-check", "--only-binary", ":all:", "--no-compile"];
      await run(join(draft, INTERPRETER), ["-m", "pip", "install", ...flags, "--requirement", requirements]);
      if (interpreterWith(requirements)) return;
      rmSync(environment, { recursive: true, force: true });
      renameSync(draft, environment);
    });
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    say(`Going on without ${title}. ${error.message}`);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
