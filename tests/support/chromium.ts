import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { tempFolder, writeFiles } from "./lake.js";
import { chromium } from "./prerequisites.js";

/** The real Chromium, behind a script that notes each start, so that a test can signal its own browsers and no others. */
export function watchedChromium() {
  const folder = tempFolder({ starts: "" });
  const path = join(folder, "chromium");
  writeFiles(folder, { chromium: `#!/bin/sh\necho $$ >> '${folder}/starts'\nexec '${chromium}' "$@"\n` });
  spawnSync("chmod", ["+x", path]);
  const pids = () => readFileSync(join(folder, "starts"), "utf8").split("\n").filter(Boolean).map(Number);

  /** Each browser leads a process group. A zombie is only waiting to be reaped. */
  function survivors() {
    const lines = spawnSync("ps", ["-A", "-o", "pgid=,stat="], { encoding: "utf8" }).stdout.trim().split("\n");
    const groups = pids();
    return lines.filter((line) => groups.includes(Number.parseInt(line, 10)) && !line.includes("Z"));
  }

  return {
    path,
    starts: () => pids().length,
    signal: (name: NodeJS.Signals) => process.kill(-(pids().at(-1) as number), name),
    survivors,
    allGone: () => vi.waitFor(() => expect(survivors()).toEqual([]), { timeout: 60_000, interval: 200 }),
  };
}
