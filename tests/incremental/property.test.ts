import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/lake.js";
import { shareOneDuckDB } from "../support/shared-duckdb.js";
import { drawAsset, lakeOf } from "./generated/assets.js";
import { Player } from "./generated/play.js";

/*
 * A history is one generated asset, with its checks, through the changes of its lake. Each is drawn from a seed of its
 * own: SEED, then SEED + 1, up to RUNS of them. Neighbouring seeds share a lake, whose changes do not depend on its
 * assets. So a history that fails is played again with its SEED and RUNS=1.
 */
const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 40);
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** The assets of these histories, and those that they read, by lake and in order. */
function lakesOf(first, last) {
  const assets = new Map();
  for (let seed = first; seed <= last; seed++)
    for (let asset = drawAsset(seed); asset; asset = asset.parent) assets.set(asset.seed, asset);
  const lakes = new Map();
  for (const asset of [...assets.values()].sort((a, b) => a.seed - b.seed))
    lakes.set(lakeOf(asset.seed), [...(lakes.get(lakeOf(asset.seed)) ?? []), asset]);
  return lakes;
}

test(
  "after any change, an asset's rows, quarantine and check results are those of a full build",
  async () => {
    const root = tempFolder();
    await shareOneDuckDB();
    const steps = { append: 0, key: 0, fold: 0, full: 0, skipped: 0, failed: 0, blocked: 0 };
    const invalid = new Set();
    const count = (seed, { outcome, incrementalBy, error }, isFirst) => {
      if (error && !["CHECK_FAILED", "VALUE_INVALID"].includes(error.code)) invalid.add(seed);
      if (!isFirst) steps[outcome in steps ? outcome : (incrementalBy ?? "full")]++;
    };
    const failures = [];
    for (const [lake, assets] of lakesOf(SEED, SEED + RUNS - 1)) {
      const path = mkdtempSync(join(root, "lake-"));
      const player = new Player(path, lake, assets, count);
      await player.play();
      for (const [seed, account] of player.failures) console.error(`SEED=${seed} RUNS=1\n  ${account}`);
      failures.push(...player.failures.keys());
      rmSync(path, { recursive: true });
    }
    if (process.env.RUNS)
      console.log(JSON.stringify({ seed: SEED, histories: RUNS, failures, invalid: invalid.size, steps }));
    expect(failures).toEqual([]);
    if (RUNS < 40) return;
    // Building everything in full would be exact too, and so would queries that never run.
    expect(invalid.size).toBeLessThan(RUNS / 20);
    for (const method of ["append", "key", "fold"]) expect(steps[method], method).toBeGreaterThan(RUNS / 10);
  },
  process.env.RUNS ? LONGEST_TIMEOUT_MS : undefined,
);
