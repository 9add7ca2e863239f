import { setTimeout as sleep } from "node:timers/promises";
import { bronze, daily, open, silver, t } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, onTestFinished, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, days, feed, ID, ids, planned, run, statusOf } from "../support/projects.js";

const DAYS = ["2024-01-01", "2024-01-02", "2024-01-03"];
const total = (table) =>
  `select (coalesce((select arg_max(id, day) from ${table} where day < $partition), 0) + sum(id))::int as id from moves`;
const balanceOf = (moves, options = {}) =>
  silver("balance", { deps: { moves }, partitions: days(), columns: ID, sql: total("earlier"), ...options });
const movesOf = () =>
  feed("moves", Object.fromEntries(DAYS.map((day, at) => [day, ids(10 ** at)])), { partitions: days() });
const balances = (lake) => cells(lake, "select id from silver.balance");
const ofBalance = (outcomes) => DAYS.map((day) => outcomes[`silver.balance ${day}`]);

test.each(["earlier", "self"])("partitions that read %s are built in key order", async (table) => {
  const moves = bronze("moves", {
    partitions: days(),
    columns: ID,
    run: ({ partition }) => sleep(partition.key === DAYS[0] ? 300 : 0, ids(10 ** DAYS.indexOf(partition.key))),
  });
  const lake = await openLake([balanceOf(moves, { sql: total(table) })]);
  await build(lake);
  expect(await balances(lake)).toEqual([1, 11, 111]);
  expect(await planned(lake)).toEqual([]);
  const { errors, warnings } = await lake.check();
  expect([errors, warnings.length]).toEqual([[], table === "self" ? 1 : 0]);
});

test("a corrected day reaches the later ones, and no further than it changes them", async () => {
  const moves = movesOf();
  const lake = await openLake([balanceOf(moves.asset)]);
  await build(lake);
  moves.rows[DAYS[1]] = ids(20);
  expect((await statusOf(lake, "silver.balance")).partitions).toMatchObject({ current: 1, stale: 2 });
  await build(lake, { partitions: DAYS[1] });
  expect((await statusOf(lake, "silver.balance")).reasons).toMatchObject([{ kind: "data" }]);
  expect(await run(lake)).toEqual({ "silver.balance 2024-01-03": "written" });
  expect(await balances(lake)).toEqual([1, 21, 121]);

  expect(await lake.verify()).toEqual({ ok: true, problems: [] });

  moves.rows[DAYS[0]] = ids(3, -2);
  expect(ofBalance(await run(lake))).toEqual(["unchanged", "skipped", "skipped"]);
  await build(lake, { select: "silver.balance", fromScratch: true });
  expect([await balances(lake), await planned(lake)]).toEqual([[1, 21, 121], []]);
});

test("asking for one day builds those before it, and a failed day blocks those after it", async () => {
  const checks = { not_eleven: { expect: "id <> 11" } };
  const lake = await openLake([balanceOf(movesOf().asset, { checks })]);
  expect(ofBalance(await run(lake, { partitions: DAYS[2] }))).toEqual(["written", "CHECK_FAILED", "blocked"]);
});

test("a failed day does not block the later days of self", async () => {
  const checks = { not_eleven: { expect: "id <> 11" } };
  const lake = await openLake([balanceOf(movesOf().asset, { checks, sql: total("self") })]);
  expect(ofBalance(await run(lake))).toEqual(["written", "CHECK_FAILED", "written"]);
});

test("a later start keeps what the total had reached", async () => {
  const { asset } = movesOf();
  const first = await openLake([balanceOf(asset)]);
  await build(first);
  const partitions = daily({ column: "day", start: DAYS[2], end: DAYS[2] });
  const lake = await openLake([balanceOf(asset, { partitions })], { lake: first.path });
  expect(await planned(lake)).toEqual([]);
  await build(lake, { force: true });
  expect(await balances(lake)).toEqual([1, 11, 111]);
});

test("on a branch, and after its promotion, only what follows a change is built", async () => {
  const moves = movesOf();
  const main = await openLake([balanceOf(moves.asset)]);
  await build(main);
  const branch = await open({ assets: [balanceOf(moves.asset)], lake: main.path }, { branch: "fix" });
  onTestFinished(() => branch.close());
  expect(await planned(branch)).toEqual([]);
  moves.rows[DAYS[1]] = ids(20);
  expect(ofBalance(await run(branch, { observe: true }))).toEqual([undefined, "written", "written"]);
  expect([await balances(branch), await balances(main), await planned(branch)]).toEqual([
    [1, 21, 121],
    [1, 11, 111],
    [],
  ]);
  await main.promote("fix");
  expect([await balances(main), await planned(main)]).toEqual([[1, 21, 121], []]);
});

test.each([
  "with earlier as (select * from moves) select id from earlier",
  "select id from (select id, date '2024-01-01' as earlier from moves) where extract(day from earlier) = 1",
  "select earlier.id from moves earlier",
])("another use of the name makes no day wait for another: %s", async (sql) => {
  const lake = await openLake([balanceOf(movesOf().asset, { sql })]);
  expect(ofBalance(await run(lake, { partitions: DAYS[2] }))).toEqual([undefined, undefined, "written"]);
});

test("testAsset shows the rows of self that come before the partition", async () => {
  const asset = balanceOf(movesOf().asset, { columns: { id: t.int() }, sql: "select sum(id)::int as id from earlier" });
  const self = DAYS.map((day, at) => ({ day, id: 10 ** at }));
  const { rows } = await testAsset(asset, { partition: DAYS[1], deps: { moves: [] }, self });
  expect(rows).toMatchObject([{ id: 1 }]);
});
