// Vitest's global set-up: packs and installs once, for every check.
import { execFile, execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import type { TestProject } from "vitest/node";
import { findOnPath } from "../../runtime/sources/browser/find-chromium.mjs";
import { ensureNewestNode } from "../../scripts/setup/newest-node.mjs";
import { root } from "../../scripts/setup/places.mjs";
import { userEnv } from "./user-env.js";

declare module "vitest" {
  interface ProvidedContext {
    tarball: string;
    newestNode: string;
    installed: string;
    bareEnv: NodeJS.ProcessEnv;
  }
}

export default async function pack(project: TestProject): Promise<() => void> {
  const folder = mkdtempSync(join(tmpdir(), "medallion-packed-"));
  const env = { ...process.env, MEDALLION_PROFILE: "quick" };
  const packing = promisify(execFile)("npm", ["pack", "--pack-destination", folder], { cwd: root, env });
  const [newestNode] = await Promise.all([ensureNewestNode(), packing]);
  const tarball = join(folder, readdirSync(folder)[0] as string);

  // A machine with no Rust and no compiler.
  const [tools, cache] = [join(folder, "tools"), join(folder, "cache")];
  for (const each of [tools, cache]) mkdirSync(each);
  for (const name of ["node", "npm", "npx", "sh"]) symlinkSync(findOnPath(name) as string, join(tools, name));
  const bareEnv = { ...userEnv, PATH: tools, XDG_CACHE_HOME: cache };
  // It lies beside the tests' folders, so that its relative path to the tarball holds in a copy too.
  const installed = mkdtempSync(join(tmpdir(), "medallion-installed-"));
  execFileSync("npm", ["install", "--prefix", installed, tarball], { cwd: installed, env: bareEnv, stdio: "pipe" });

  project.provide("tarball", tarball);
  project.provide("newestNode", newestNode);
  project.provide("installed", installed);
  project.provide("bareEnv", bareEnv);
  return () => {
    for (const each of [folder, installed]) rmSync(each, { recursive: true });
  };
}
