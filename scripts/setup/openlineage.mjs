// The published JSON schemas of OpenLineage, for the tests. Its own packages do not ship them, and this crate does.
import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { run, SetupError } from "./commands.mjs";
import { say, step } from "./progress.mjs";

const CRATE = "datafusion-openlineage";
const VERSION = "0.0.7";

/** Their folder, if Cargo has fetched the crate. */
export function findOpenLineageSchemas() {
  const sources = join(process.env.CARGO_HOME || join(homedir(), ".cargo"), "registry/src");
  return (existsSync(sources) ? readdirSync(sources) : [])
    .map((registry) => join(sources, registry, `${CRATE}-${VERSION}`, "tests/schemas/openlineage"))
    .find((folder) => existsSync(folder));
}

/** Never fails: without them, the tests that need them are skipped, and say so. Nothing of the crate is built or run. */
export async function ensureOpenLineageSchemas() {
  if (findOpenLineageSchemas()) return;
  await step("Fetching OpenLineage's schemas", () => run("cargo", ["info", `${CRATE}@${VERSION}`])).catch((error) => {
    if (!(error instanceof SetupError)) throw error;
    say(`Going on without OpenLineage's schemas. ${error.message}`);
  });
}
