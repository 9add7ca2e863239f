import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, onTestFinished, test, vi } from "vitest";
import { tempFolder } from "../support/lake.js";
import { historyOf } from "./forgetful/histories.js";
import { Player } from "./forgetful/play.js";

/*
 * Each history is drawn from a seed of its own: SEED, then SEED + 1, up to RUNS of them. So a long run can be divided
 * between processes, and a history that fails is played again with its SEED and RUNS=1.
 */
const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 60);
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** Every command opens the lake anew, and starting a DuckDB for each would take a third of the time. */
async function shareOneDuckDB() {
  const options = { threads: "1", autoinstall_known_extensions: "false", enable_external_file_cache: "false" };
  const shared = await DuckDBInstance.create(":memory:", options);
  const borrowed = { connect: () => shared.connect(), closeSync() {} };
  const create = vi.spyOn(DuckDBInstance, "create").mockResolvedValue(borrowed);
  onTestFinished(() => {
    create.mockRestore();
    shared.closeSync();
  });
}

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
