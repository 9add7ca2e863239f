import { dirname } from "node:path";
import { expect, inject, test } from "vitest";
import { NEWEST_NODE } from "../../scripts/setup/newest-node.mjs";
import { root } from "../../scripts/setup/places.mjs";
import { chromium, needs } from "../support/prerequisites.js";
import { expectNewProjectToWork, manifest } from "./first-steps.js";
import { installedProject } from "./installed.js";
import { succeed } from "./shell.js";

/** The packages of a lock file that npm would warn of on this version of Node. */
async function unsupportedOn(version: string, cwd: string) {
  const selector = `:attr(engines, [node]):not(:semver(${version}, :attr(engines, [node])))`;
  const found = JSON.parse(await succeed(["npm", "query", "--package-lock-only", selector], { cwd }));
  return found.map(({ location, engines }) => `${location} needs ${engines.node}`);
}

// A user gets the newest versions that our ranges allow, whatever our lock file says.
test("all that the tarball installs supports the oldest Node that we do, and the newest", async () => {
  const oldest = `${manifest.engines.node.replace(">=", "")}.0`;
  for (const version of [oldest, NEWEST_NODE]) expect(await unsupportedOn(version, inject("installed"))).toEqual([]);
  expect(await unsupportedOn("18.0.0", inject("installed"))).toContain("node_modules/medallion needs >=20.12");
});

test("all that a clone installs supports Node 20", async () => {
  // Vite, which builds the page, needs 20.19.
  expect(await unsupportedOn("20.19.0", root)).toEqual([]);
});

test.runIf(needs(chromium, "Chromium"))("a new project works on the newest long-term release of Node", async () => {
  const bare = inject("bareEnv");
  const env = { ...bare, PATH: `${dirname(inject("newestNode"))}:${bare.PATH}` };
  const version = await succeed(["node", "--print", "process.release.lts && process.versions.node"], { env });
  expect(version).toBe(`${NEWEST_NODE}\n`);
  await expectNewProjectToWork(installedProject(), env);
});
