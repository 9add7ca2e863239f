import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { test } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { tempFolder } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { expectFirstStepsToWork } from "./first-steps.js";
import { succeed } from "./shell.js";
import { userEnv } from "./user-env.js";

/** The files as they are now, so that changes are checked before they are committed. */
async function repositoryOfWorkingTree() {
  const cwd = tempFolder();
  const names = await succeed(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: root });
  for (const name of names.split("\0")) {
    if (name && existsSync(join(root, name))) cpSync(join(root, name), join(cwd, name));
  }
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgSign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "--message", "All"]])
    await succeed([...git, ...args], { cwd });
  return `git+${pathToFileURL(cwd)}`;
}

test.runIf(needs(chromium, "Chromium"))("a git URL works in an empty project", async () => {
  const cwd = tempFolder();
  await succeed(["npm", "install", "--prefix", cwd, await repositoryOfWorkingTree()], { cwd });
  await expectFirstStepsToWork(cwd, userEnv);
});
