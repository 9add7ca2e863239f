import { bronze, files, fromTable, gold, silver, t, values } from "medallion";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openLake, tempFolder, writeFiles } from "../support/lake.js";
import { build, cells, days, feed, ID, ids, planned, run, setClock, statusOf, verdicts } from "../support/projects.js";

function flaky(options = {}) {
  const source = { down: undefined, calls: [] };
  const asset = bronze("source", {
    columns: ID,
    run: ({ partition }) => {
      if (source.down?.(partition?.key)) throw new Error("the service is down");
      return ids(source.calls.push(partition?.key));
    },
    ...options,
  });
  return Object.assign(source, { asset });
}

describe("a source whose last refresh failed", () => {
  test("is stale for whoever opens the lake next, and two runs at once append its rows once", async () => {
    const source = flaky({ write: "append" });
    const copy = silver("copy", { deps: { source: source.asset }, columns: ID, sql: "from source" });
    const first = await openLake([copy]);
    await build(first);
    source.down = () => true;
    await run(first, { refresh: true });

    const lake = await openLake([copy], { lake: first.path });
    expect(await verdicts(lake)).toEqual({ "bronze.source": "failed", "silver.copy": "upstream" });
    expect((await statusOf(lake, "bronze.source")).reasons[0].message).toContain("the service is down");
    expect(await run(lake)).toMatchObject({ "bronze.source": "BODY_FAILED" });
    expect(await planned(lake)).toEqual(["bronze.source", "silver.copy"]);
    source.down = undefined;
    await Promise.all([build(lake), build(first)]);
    expect(await cells(lake, "from silver.copy")).toHaveLength(2);
    expect(await planned(lake)).toEqual([]);
  });

  test("is fetched again only in the partition that failed, and is current though the rows are the same", async () => {
    setClock("2024-02-01T00:00Z");
    const source = flaky({ partitions: days(), run: () => (source.down ? Promise.reject(new Error("down")) : ids(1)) });
    const lake = await openLake([source.asset]);
    await build(lake);
    source.down = () => true;
    await run(lake, { refresh: true, partitions: "2024-01-02" });
    source.down = undefined;
    expect(await run(lake)).toEqual({ "bronze.source 2024-01-02": "unchanged" });
    expect(await verdicts(lake)).toEqual({ "bronze.source": "current" });
  });

  test.each([
    ["from scratch", { select: "bronze.source", fromScratch: true }],
    ["with other parameters", { refresh: true, params: { day: 2 } }],
  ])("is not one whose load %s failed, since a plain step would append its rows again", async (_, options) => {
    const source = flaky({ write: "append", params: { day: t.int().default(1) } });
    const lake = await openLake([source.asset]);
    await build(lake);
    source.down = () => true;
    expect(await run(lake, options)).toEqual({ "bronze.source": "BODY_FAILED" });
    expect(await planned(lake)).toEqual([]);
  });
});

test("while the asset that gives the keys is stale so are its dependants, and no built partition runs again", async () => {
  const keys = feed("keys", ids(1, 2));
  const partitions = fromTable({ column: "key", asset: keys.asset, key: "id" });
  const source = flaky({ partitions });
  const typed = silver("typed", {
    partitions,
    deps: { source: source.asset },
    columns: ID,
    sql: "select id from source",
  });
  const total = gold("total", { deps: { typed }, columns: ID, sql: "select count(*) as id from typed" });
  const lake = await openLake([total]);
  await build(lake);
  keys.rows = ids(1, 2, 3);
  expect(await verdicts(lake)).toEqual({
    "bronze.keys": "source",
    "bronze.source": "upstream",
    "silver.typed": "upstream",
    "gold.total": "upstream",
  });
  expect((await statusOf(lake, "bronze.source")).partitions).toMatchObject({ current: 2, stale: 0 });
  await build(lake, { select: "gold.total" });
  expect(source.calls.sort()).toEqual(["1", "2", "3"]);
  expect(new Set(Object.values(await verdicts(lake)))).toEqual(new Set(["current"]));
  expect((await planned(lake, { refresh: true })).filter((step) => step.startsWith("bronze.source"))).toEqual([
    "bronze.source 3",
  ]);
});

test("a refresh, or lateness, fetches every key of values()", async () => {
  setClock("2024-01-01T00:00Z");
  const source = flaky({ partitions: values({ column: "region", keys: ["n", "s"] }), freshness: { maxAge: "1h" } });
  const lake = await openLake([source.asset]);
  await build(lake);
  const both = ["bronze.source n", "bronze.source s"];
  expect(await planned(lake, { refresh: true })).toEqual(both);
  setClock("2024-01-01T02:00Z");
  expect(await planned(lake)).toEqual(both);
  await build(lake, { refresh: true, partitions: "s" });
  expect(await statusOf(lake, "bronze.source")).toMatchObject({ freshness: "late" });
  await build(lake);
  expect(await planned(lake)).toEqual([]);
});

test("a branch loads the file that an edited location names, and asks about no other", async () => {
  const folder = tempFolder({ "old/1.csv": "id\n1\n", "new/1.csv": "id\n2\n" });
  const partitions = values({ column: "part", keys: ["1"] });
  const source = (place) =>
    bronze("source", {
      partitions,
      columns: ID,
      from: files(({ partition }) => `${folder}/${place}/${partition.key}.csv`),
    });
  const main = await openLake([source("old")]);
  await build(main);
  writeFiles(folder, { "old/1.csv": "id\n3\n" });
  vi.stubEnv("MEDALLION_BRANCH", "edit");
  onTestFinished(() => void vi.unstubAllEnvs());
  const onBranch = (place) => openLake([source(place)], { lake: main.path });
  expect(await planned(await onBranch("old"))).toEqual([]);

  const branch = await onBranch("new");
  expect(await verdicts(branch)).toEqual({ "bronze.source": "source" });
  expect(await planned(branch, { observe: false })).toEqual([]);
  await build(branch);
  expect(await cells(branch, "select id from bronze.source")).toEqual([2]);
  expect(await planned(branch)).toEqual([]);
});
