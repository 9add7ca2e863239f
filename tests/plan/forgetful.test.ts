import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/lake.js";
import { shareOneDuckDB } from "../support/shared-duckdb.js";
import { historyOf } from "./forgetful/histories.js";
import { Player } from "./forgetful/play.js";

/*
 * Each history is drawn from a seed of its own: SEED, then SEED + 1, up to RUNS of them. So a long run can be divided
 * between processes, and a history that fails is played again with its SEED and RUNS=1.
 */
const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 60);
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

test(
  "no edit or command loses or doubles a row of a source that forgets",
  async () => {
    const root = tempFolder();
    await shareOneDuckDB();
    const tally = { kept: 0, run: 0, migrated: 0, refused: 0, promoted: 0, "promotions refused": 0 };
    const failures = [];
    for (let seed = SEED; seed < SEED + RUNS; seed++) {
      const path = mkdtempSync(join(root, "lake-"));
      const player = new Player(path, historyOf(seed), tally);
      await player.play().catch(({ message, actual, expected }) => {
        const rows = Array.isArray(actual)
          ? [`found    ${actual.join(" | ")}`, `expected ${expected.join(" | ")}`]
          : [];
        console.error([`SEED=${seed}: ${message}`, ...player.trace, ...rows].join("\n  "));
        failures.push(seed);
      });
      await player.main.close();
      rmSync(path, { recursive: true });
    }
    if (process.env.RUNS) console.log(JSON.stringify({ seed: SEED, histories: RUNS, failures, ...tally }));
    expect(failures).toEqual([]);
    // Refusing every edit would lose no row either.
    for (const result of RUNS < 60 ? [] : ["kept", "run", "migrated", "refused"])
      expect(tally[result], result).toBeGreaterThan(RUNS / 10);
  },
  process.env.RUNS ? LONGEST_TIMEOUT_MS : undefined,
);
