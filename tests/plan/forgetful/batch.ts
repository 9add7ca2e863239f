import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { historyOf } from "./histories.js";
import { Player } from "./play.js";

/** Plays the histories of `count` seeds from `first` on, in lakes under `root`. A failure's trace goes to stderr. */
export async function playBatch(root, first, count) {
  const tally = { kept: 0, run: 0, migrated: 0, refused: 0, promoted: 0, "promotions refused": 0 };
  const failures = [];
  for (let seed = first; seed < first + count; seed++) {
    const path = mkdtempSync(join(root, "lake-"));
    const player = new Player(path, historyOf(seed), tally);
    await player.play().catch(({ message, actual, expected }) => {
      const rows = Array.isArray(actual) ? [`found    ${actual.join(" | ")}`, `expected ${expected.join(" | ")}`] : [];
      console.error([`SEED=${seed}: ${message}`, ...player.trace, ...rows].join("\n  "));
      failures.push(seed);
    });
    await player.main.close();
    rmSync(path, { recursive: true });
  }
  return { failures, ...tally };
}
