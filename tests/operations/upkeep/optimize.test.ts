import { bronze, silver, t } from "medallion";
import { describe, expect, test } from "vitest";
import { gate, until } from "../../runs/support.js";
import { filesAt, namesAt, openLake } from "../../support/lake.js";
import { build, cells, days, ID, ID_VALUE, ids, planned, statusOf } from "../../support/projects.js";
import { events, partOf } from "./support.js";

describe("optimize", () => {
  test("compacts each folder of tables, quarantines and the history, and nothing goes stale", async () => {
    const source = events({
      columns: { ...ID_VALUE, seen: t.array(t.decimal(5, 2)) },
      partitions: days("2024-01-02"),
      partitionBy: ["value"],
      checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
    });
    const count = silver("count", { deps: { e: source.asset }, columns: ID, sql: "select count(*) as id from e" });
    const lake = await openLake([count]);
    for (const id of [1, 2, 3]) {
      const rows = ["a/b %20", null].map((value) => ({ id, value, seen: ["1.50"] }));
      await source.load(lake, [...rows, { id: -id, seen: [] }], "*");
    }
    const everything = () =>
      Promise.all(
        ["bronze.events", "quarantine.bronze_events", "system.steps"].map((key) => cells(lake, `from ${key}`)),
      );
    const [rows, files] = [await everything(), await namesAt(lake.path)];

    const dry = await lake.optimize({ dryRun: true });
    expect(await namesAt(lake.path)).toEqual(files);
    const result = await lake.optimize();
    expect(result).toEqual({ ...dry, dryRun: false });
    expect(partOf(result, "bronze.events")).toMatchObject({ filesRemoved: 12, filesAdded: 4 });
    expect(partOf(result, "quarantine.bronze_events")).toMatchObject({ filesRemoved: 6, filesAdded: 2 });
    expect(partOf(result, "system.steps")).toMatchObject({ filesAdded: 1 });
    expect(await everything()).toEqual(rows);
    expect(await planned(await openLake([count], { lake: lake.path }))).toEqual([]);
    expect((await lake.optimize()).tables.filter(({ filesRemoved }) => filesRemoved > 0)).toEqual([]);

    await build(lake, { select: "bronze.events", fromScratch: true });
    expect(await cells(lake, "select id from quarantine.bronze_events")).toEqual([-3, -3]);
  });

  test("loses nothing to a merge that had read the files which it compacts", async () => {
    const slow = gate();
    let rows = [];
    const merged = bronze("merged", {
      columns: ID_VALUE,
      write: { merge: ["id"] },
      async run() {
        if (rows[0].value) await slow.pass();
        return rows;
      },
    });
    const lake = await openLake([merged]);
    for (rows of [ids(1), ids(2)]) await build(lake, { force: true });
    rows = [{ id: 1, value: "new" }];
    const building = build(lake, { force: true });
    await until(() => slow.waiting);
    const other = await openLake([merged], { lake: lake.path });
    expect(partOf(await other.optimize(), "bronze.merged").filesRemoved).toBe(2);
    slow.open();
    await building;
    expect(await cells(lake, "from bronze.merged")).toEqual([
      [1, "new"],
      [2, null],
    ]);
  });

  test("doubles no row when two run at once, and keeps to its selection", async () => {
    const source = events();
    const lake = await openLake([source.asset]);
    for (const id of [1, 2, 3]) await source.load(lake, ids(id));
    const other = await openLake([source.asset], { lake: lake.path });
    const results = await Promise.all([lake, other].map((each) => each.optimize({ select: "bronze.*" })));
    expect(results.flatMap(({ tables }) => tables.map(({ filesRemoved }) => filesRemoved)).sort()).toEqual([0, 3]);
    expect(await cells(lake, "from bronze.events")).toEqual([1, 2, 3]);
    expect((await namesAt(`${lake.path}/bronze/events`)).filter((name) => name.startsWith("part-"))).toHaveLength(4);

    expect((await lake.optimize({ select: "system.runs" })).tables.map(({ key }) => key)).toEqual(["system.runs"]);
    await expect(lake.optimize({ select: "system.rnus" })).rejects.toThrow("system.runs");
    await expect(lake.optimize({ dryrun: true })).rejects.toMatchObject({ code: "USAGE" });
  });

  test("and vacuum leave alone a table whose rules they cannot honour", async () => {
    const source = events();
    const lake = await openLake([source.asset]);
    for (const id of [1, 2]) await source.load(lake, ids(id));
    const table = `${lake.path}/bronze/events`;
    await filesAt(table).write(
      `_delta_log/${String((await statusOf(lake, "bronze.events")).version + 1).padStart(20, "0")}.json`,
      JSON.stringify({
        protocol: { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ["rowTracking", "domainMetadata"] },
      }),
    );
    const files = await namesAt(table);
    for (const result of [await lake.optimize(), await lake.vacuum({ retention: 0, force: true })])
      expect(partOf(result, "bronze.events").skipped).toContain("rowTracking");
    expect(await namesAt(table)).toEqual(files);
  });
});
