// Makes a clone ready to run. Plain JavaScript, because it runs before any package is installed.
//   --tests    also what only the tests need
//   --release  the optimized addon, and type declarations
import { parseArgs } from "node:util";
import { ensureAddon } from "./setup/addon.mjs";
import { ensureBundle, writeDeclarations } from "./setup/bundle.mjs";
import { SetupError } from "./setup/commands.mjs";
import { ensurePackages } from "./setup/packages.mjs";
import { ensurePage } from "./setup/page.mjs";
import { say } from "./setup/progress.mjs";
import { ensurePython } from "./setup/python.mjs";
import { ensureSystemPackages } from "./setup/system-packages.mjs";

const { tests, release } = parseArgs({ options: { tests: { type: "boolean" }, release: { type: "boolean" } } }).values;

async function ensureJavaScript() {
  await ensurePackages();
  await Promise.all([ensureBundle(), ensurePage()]);
  if (release) await writeDeclarations();
}

try {
  const addon = ensureAddon({ release: release === true });
  const system = ensureSystemPackages({ tests: tests === true });
  // Even after a failure, since an apt that is cut short leaves the machine's packages half installed.
  await Promise.all([addon, ensureJavaScript(), tests && ensurePython()]).finally(() => system);
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  say(error.message);
  process.exit(1);
}
