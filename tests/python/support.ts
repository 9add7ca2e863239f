import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { python } from "medallion";
import { afterAll, beforeAll, describe, vi } from "vitest";
import { tempFolder, writeFiles } from "../support/lake.js";
import { python as interpreter, needs } from "../support/prerequisites.js";

/** First on Python's path, it hides the libraries that are not required. pyarrow then starts far sooner, too. */
const WITHOUT_FRAMES = fileURLToPath(new URL("without-frames", import.meta.url));

export function describePython(name, tests, { withFrames = false } = {}) {
  describe.runIf(needs(interpreter, "Python, with pyarrow, pandas and Polars"))(name, () => {
    beforeAll(() => {
      vi.stubEnv("MEDALLION_PYTHON", interpreter);
      vi.stubEnv("PYTHONPATH", withFrames ? undefined : WITHOUT_FRAMES);
      // Set-up compiles no package, and compiling pandas at each start would take seconds.
      vi.stubEnv("PYTHONDONTWRITEBYTECODE", undefined);
    });
    afterAll(() => void vi.unstubAllEnvs());
    tests();
  });
}

export const describeWithFrames = (name, tests) => describePython(name, tests, { withFrames: true });

/** A body from the text of its file. `edit` replaces that text. */
export function script(text) {
  const folder = tempFolder({ "step.py": text });
  const edit = (next) => writeFiles(folder, { "step.py": next });
  return { run: python(join(folder, "step.py")), folder, edit };
}

/** One file for many cases, so that they share an interpreter. Each is an expression, picked by the parameter `pick`. */
export function cases(imports, expressions) {
  const entries = Object.entries(expressions).map(([name, text]) => `    "${name}": lambda context: ${text},`);
  return script(`${imports}
CASES = {
${entries.join("\n")}
}
def run(context):
    return CASES[context.params["pick"]](context)
`).run;
}

export async function logOf(lake) {
  return (await lake.query("select level, message from system.logs")).map(
    ({ level, message }) => `${level} ${message}`,
  );
}

/** A process that has ended and that nobody has waited for counts as gone. */
export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return !(existsSync("/proc/self") && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")));
  } catch {
    return false;
  }
}
