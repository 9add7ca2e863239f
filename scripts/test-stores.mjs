// `npm run test:stores`: the tests and the fault drill, on lakes in moto (S3) and in Azurite (Azure).
//   --all         every test that can use a store, and a longer drill
//   --store NAME  only s3, or only azure
import { spawnSync } from "node:child_process";
import { parseArgs } from "node:util";
import { exitOnSetupError } from "./setup/commands.mjs";
import { ensureAzurite, ensureMoto } from "./setup/emulators.mjs";
import { root } from "./setup/places.mjs";
import { say } from "./setup/progress.mjs";

const ALL = {
  tests: ["cli", "define", "delta", "engines", "operations", "plan", "project", "python", "step"]
    .map((name) => `tests/${name}/`)
    .concat("tests/incremental/interference"),
  faults: 12,
};
/** What CI has time for. */
const SOME = {
  tests: ["tests/delta/object-stores/", "tests/step/write-modes", "tests/incremental/interference"],
  faults: 6,
};

const { all, store } = parseArgs({ options: { all: { type: "boolean" }, store: { type: "string" } } }).values;
const { tests, faults } = all ? ALL : SOME;
const stores = store === undefined ? ["s3", "azure"] : [store];

/**
 * @param {readonly string[]} args
 * @param {Record<string, string>} [env]
 */
function node(args, env) {
  const { status } = spawnSync(process.execPath, args, {
    cwd: root,
    env: { ...process.env, ...env },
    stdio: "inherit",
  });
  if (status !== 0) process.exitCode = 1;
}

await Promise.all([stores.includes("s3") && ensureMoto(), stores.includes("azure") && ensureAzurite()]).catch(
  exitOnSetupError,
);
for (const name of stores) {
  say(`\nThe tests, on ${name}`);
  node(["node_modules/vitest/vitest.mjs", "run", ...tests], { TEST_STORE: name });
  say(`\nThe drill, on ${name}`);
  node(["node_modules/jiti/lib/jiti-cli.mjs", "bench/drill/drill.ts", "--store", name, "--faults", String(faults)]);
}
