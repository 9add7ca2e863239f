// Vitest's global set-up: collects what `needs` found missing in every worker, and names it after the summary.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";

declare module "vitest" {
  interface ProvidedContext {
    missingPrerequisitesFile: string;
  }
}

export default function collectMissingPrerequisites(project: TestProject): () => void {
  const folder = mkdtempSync(join(tmpdir(), "medallion-skipped-"));
  const log = join(folder, "missing.jsonl");
  writeFileSync(log, "");
  project.provide("missingPrerequisitesFile", log);
  return () => {
    const filesByName = new Map<string, Set<string>>();
    for (const line of readFileSync(log, "utf8").split("\n").filter(Boolean)) {
      const { name, file } = JSON.parse(line) as { name: string; file: string };
      filesByName.set(name, (filesByName.get(name) ?? new Set<string>()).add(file));
    }
    rmSync(folder, { recursive: true });
    for (const [name, files] of filesByName) {
      console.log(`Skipped, because this machine lacks ${name}: tests in ${[...files].sort().join(", ")}`);
    }
  };
}
