import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bronze, silver, t } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempFolder } from "../support/lake.js";

/** Each run sends the ids of a range, in steps. */
async function numbers(options) {
  const params = { from: t.int(), to: t.int(), step: t.int().default(1) };
  const source = bronze("source", {
    params,
    write: "append",
    columns: { id: t.int() },
    sql: "select range as id from range($from, $to, $step)",
  });
  const folder = tempFolder();
  const lake = await openLake([silver("copy", { deps: { source }, ...options })], { lake: folder });
  const send = async (given) => (await lake.materialize({ params: given })).steps.at(-1);
  return { lake, send, folder };
}

const roughly = (count) => Math.round(count / 1000) * 1000;
const filesIn = (table) => readdirSync(table).filter((name) => name.endsWith(".parquet"));

test("by default a large table follows a small change, and is built in full for a large one", async () => {
  const { lake, send } = await numbers({ sql: "select id from source" });
  await send({ from: 0, to: 60_000 });
  expect(await send({ from: 60_000, to: 60_100 })).toMatchObject({ incrementalBy: "append", rows: 60_100 });
  expect(await send({ from: 60_100, to: 200_000 })).toMatchObject({
    whyFull: "So many of its inputs' files changed that a full build is quicker.",
    rows: 200_000,
  });
  expect((await lake.verify()).ok).toBe(true);
});

test("a large build with a quarantine is cut by ranges of its id, and the newest range again", async () => {
  const checks = { notSeven: { expect: "id <> 7", otherwise: "quarantine" }, once: { unique: ["id"] } };
  const { send, folder } = await numbers({ sql: "select id from source", checks });
  await send({ from: 0, to: 1_040_000 });
  const commit = readFileSync(join(folder, "silver/copy/_delta_log/00000000000000000000.json"), "utf8");
  const ranges = JSON.parse(`[${commit.trim().split("\n")}]`)
    .flatMap(({ add }) => (add ? JSON.parse(add.stats) : []))
    .map(({ minValues, numRecords }) => ({ first: roughly(minValues.id), rows: roughly(numRecords) }))
    .sort((a, b) => a.first - b.first);
  const newest = [520_000, 650_000, 780_000, 910_000].map((first) => ({ first, rows: 130_000 }));
  expect(ranges).toEqual([{ first: 0, rows: 520_000 }, ...newest]);
});

test("thousands of keys rule out the files that lie between them", async () => {
  const checks = { once: { unique: ["id"] } };
  const { send, folder } = await numbers({ sql: "select id from source", checks, incremental: "require" });
  const table = join(folder, "silver/copy");
  for (const from of [10, 20, 30]) await send({ from, to: from + 5 });
  for (const name of filesIn(table)) rmSync(join(table, name));
  expect(await send({ from: -100_000, to: 100_000, step: 100 })).toMatchObject({ incrementalBy: "append", rows: 2015 });
  expect((await send({ from: -99_950, to: 100_001, step: 150 })).error?.code).toBe("CHECK_FAILED");
});

test("a large rebuild of as many rows stops only if they are the same", async () => {
  const source = bronze("source", {
    params: { last: t.int() },
    columns: { id: t.int(), loaded: t.double().volatile() },
    sql: "select if(range = 0, $last, range) as id, random() as loaded from range(60000)",
  });
  const lake = await openLake([source]);
  const outcomes = [];
  for (const last of [1, 2, 2, 2, 3])
    outcomes.push((await lake.materialize({ params: { last }, refresh: true })).steps[0].outcome);
  expect(outcomes).toEqual(["written", "written", "unchanged", "unchanged", "written"]);
});
