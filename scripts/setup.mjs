// Makes a clone ready to run. Plain JavaScript, because it runs before any package is installed.
//   --tests    also what only the tests need
//   --release  the optimized addon, and type declarations
import { parseArgs } from "node:util";
import { ensureAddon } from "./setup/addon.mjs";
import { exitOnSetupError } from "./setup/commands.mjs";
import { ensureJavaScript } from "./setup/javascript.mjs";
import { ensureOpenLineageSchemas } from "./setup/openlineage.mjs";
import { ensurePython } from "./setup/python.mjs";
import { ensureSystemPackages } from "./setup/system-packages.mjs";

const { tests = false, release = false } = parseArgs({
  options: { tests: { type: "boolean" }, release: { type: "boolean" } },
}).values;

try {
  const addon = ensureAddon({ release });
  const system = ensureSystemPackages({ tests });
  const javaScript = ensureJavaScript({ declarations: release });
  // Even after a failure, since an apt that is cut short leaves the machine's packages half installed.
  await Promise.all([addon, javaScript, tests && ensurePython()]).finally(() => system);
  if (tests) await ensureOpenLineageSchemas();
} catch (error) {
  exitOnSetupError(error);
}
