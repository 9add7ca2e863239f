import { bronze, open, t, values } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, onTestFinished, test } from "vitest";
import { openLake } from "../support/lake.js";

const columns = { id: t.int(), at: t.int() };

/** An asset over `rows`, which notes each `since` that it is given. */
function source(options = {}, rows = [{ id: 1, at: 10 }]) {
  const seen = [];
  const run = ({ since, partition }) => {
    seen.push(since);
    return rows
      .map((row) => ({ ...row, at: row.at * Number(partition?.key ?? 1) }))
      .filter(({ at }) => at >= (since ?? 0));
  };
  const asset = bronze("a", {
    columns,
    write: { merge: ["id"] },
    since: { column: "at", lookback: 2 },
    run,
    ...options,
  });
  return { asset, rows, seen };
}

test.each([{ merge: ["id"] }, { history: ["id"] }, { replace: ["id"] }, "append-new"])(
  "since follows the stored rows under %j, and is undefined from scratch",
  async (write) => {
    const { asset, rows, seen } = source({ write });
    const lake = await openLake([asset]);
    await lake.materialize();
    rows.push({ id: 2, at: 9 }, { id: 3, at: 20 });
    await lake.materialize({ refresh: true });
    await lake.materialize({ refresh: true });
    expect(await lake.query("select id from bronze.a order by id")).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
    await lake.materialize({ select: "bronze.a", fromScratch: true });
    expect(seen).toEqual([undefined, 8, 18, undefined]);
  },
);

test("each partition has its own", async () => {
  const { asset, seen } = source({ partitions: values({ column: "shop", keys: ["1", "3"] }) });
  const lake = await openLake([asset]);
  await lake.materialize();
  await lake.materialize({ force: true });
  expect(seen.toSorted((a, b) => a - b)).toEqual([8, 28, undefined, undefined]);
});

test("a branch starts from main's rows, and does not move main's since", async () => {
  const { asset, rows, seen } = source();
  const main = await openLake([asset]);
  await main.materialize();
  const branch = await open({ assets: [asset], lake: main.path }, { branch: "try" });
  onTestFinished(() => branch.close());
  rows.push({ id: 2, at: 20 });
  await branch.materialize({ force: true });
  await branch.materialize({ force: true });
  await main.materialize({ force: true });
  expect(seen).toEqual([undefined, 8, 18, 8]);
});

test("adding since is an edit to the body: it runs, and the gathered rows stay", async () => {
  const first = await openLake([source({ since: undefined }).asset]);
  await first.materialize();
  const { asset, seen } = source({}, [{ id: 2, at: 11 }]);
  const lake = await openLake([asset], { lake: first.path });
  await lake.materialize();
  await lake.materialize();
  expect(seen).toEqual([8]);
  expect(await lake.query("select id from bronze.a order by id")).toEqual([{ id: 1 }, { id: 2 }]);
});

test.each([
  [t.timestamp(), ["2024-03-11T01:00:00.000007Z", "2024-01-01T00:00:00Z"], "2d", "2024-03-09T01:00:00.000007Z"],
  [t.timestampNtz(), ["2024-03-01T00:00:00"], "90m", "2024-02-29T22:30:00.000000"],
  [t.date(), ["2024-03-01"], "36h", "2024-02-28"],
  [t.date(), ["0001-01-01"], "1d", undefined],
  [t.bigint(), [1234567890123456789n], 1, 1234567890123456788n],
  [t.int(), [-(2 ** 31)], 1, undefined],
  [t.decimal(20, 2), ["123456789012345678.25"], 1, "123456789012345677.25"],
  [t.double(), [1.5, Number.NaN], 1, 0.5],
  [t.string(), ["b", "a"], undefined, "b"],
  [t.int().nullable(), [null], 1, undefined],
])("testAsset gives since from self, in the column's type: %#", async (at, stored, lookback, expected) => {
  const seen = [];
  const run = ({ since }) => {
    seen.push(since);
    return [];
  };
  const { asset } = source({ columns: { id: t.int(), at }, since: { column: "at", lookback }, run });
  await testAsset(asset, { self: stored.map((value, id) => ({ id, at: value })) });
  expect(seen).toEqual([expected]);
});

test.each([
  [{ write: "overwrite" }, 'write cannot be "overwrite"'],
  [{ write: "append" }, 'write cannot be "append"'],
  [{ write: { merge: ["id"], deleteMissing: true } }, "would delete all the others"],
  [{ run: undefined, sql: "select 1" }, "given to a run body"],
  [{ since: { column: "att" } }, 'Did you mean "at"'],
  [{ since: { column: "at", lookback: "2d" } }, "whole number in its units"],
  [{ columns: { id: t.int(), at: t.string() } }, "which is text"],
  [{ columns: { id: t.int(), at: t.boolean() } }, "is boolean"],
])("a since that cannot work is refused: %#", (options, words) => {
  expect(() => source(options)).toThrow(words);
});
