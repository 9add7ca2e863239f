import { expect, test } from "vitest";
import { tempFolder } from "../support/lake.js";
import { shareOneDuckDB } from "../support/shared-duckdb.js";
import { playBatch } from "./forgetful/batch.js";

/*
 * Each history is drawn from a seed of its own: SEED, then SEED + 1, up to RUNS of them. So a history that fails is
 * played again with its SEED and RUNS=1. forgetful/long-run.ts plays thousands.
 */
const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 60);

test("no edit or command loses or doubles a row of a source that forgets", async () => {
  await shareOneDuckDB();
  const { failures, ...tally } = await playBatch(tempFolder(), SEED, RUNS);
  expect(failures).toEqual([]);
  // Refusing every edit would lose no row either.
  for (const result of RUNS < 60 ? [] : ["kept", "run", "migrated", "refused"])
    expect(tally[result], result).toBeGreaterThan(RUNS / 10);
});
