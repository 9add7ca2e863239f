// Stand-ins for S3 and Azure, for the tests and the drill. They are large, so they stay out of node_modules.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { run } from "./commands.mjs";
import { cache } from "./places.mjs";
import { step } from "./progress.mjs";
import { ensurePythonWith } from "./python.mjs";

/** The last release that runs on Node 20. */
const AZURITE = "3.35.0";

/** An interpreter that has moto, or nothing if there can be none. */
export const ensureMoto = () => ensurePythonWith("tests/support/stores/requirements.txt", "moto");

/** The script of Azurite's blob service. */
export async function ensureAzurite() {
  const folder = join(cache, `azurite-${AZURITE}`);
  const script = join(folder, "node_modules/azurite/dist/src/blob/main.js");
  if (existsSync(script)) return script;
  // Made aside and moved, so that an interrupted install is never taken for a whole one.
  const draft = `${folder}.${process.pid}.tmp`;
  try {
    await step("Installing Azurite", async () => {
      mkdirSync(draft, { recursive: true });
      const flags = ["--prefix", ".", "--ignore-scripts", "--no-audit", "--no-fund"];
      await run("npm", ["install", ...flags, `azurite@${AZURITE}`], {
        cwd: draft,
        shell: process.platform === "win32",
      });
      if (!existsSync(script)) renameSync(draft, folder);
    });
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return script;
}
