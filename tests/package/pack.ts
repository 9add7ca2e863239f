// Vitest's global set-up: packs once, for every check.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { root } from "../../scripts/setup/places.mjs";

declare module "vitest" {
  interface ProvidedContext {
    tarball: string;
  }
}

export default function pack(project: TestProject): () => void {
  const folder = mkdtempSync(join(tmpdir(), "medallion-packed-"));
  const env = { ...process.env, MEDALLION_PROFILE: "quick" };
  execFileSync("npm", ["pack", "--pack-destination", folder], { cwd: root, env, stdio: "pipe" });
  project.provide("tarball", join(folder, readdirSync(folder)[0] as string));
  return () => rmSync(folder, { recursive: true });
}
