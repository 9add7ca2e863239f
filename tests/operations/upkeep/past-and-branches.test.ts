import { values } from "medallion";
import { describe, expect, test } from "vitest";
import { openLake } from "../../support/lake.js";
import { build, cells, dataFilesAt, failure, ids, planned, setClock } from "../../support/projects.js";
import { lakeFolder, mainFiles } from "../branches/support.js";
import { AT_ONCE, DAY, events, partOf, sink, sunk } from "./support.js";

describe("after a vacuum", () => {
  test("each version in the retention is read and restored with its ledger, and an older one is refused", async () => {
    const source = events({ partitions: values({ column: "k", keys: ["a", "b"] }) });
    const lake = await openLake([source.asset]);
    const start = Date.now();
    const loads = [
      { a: ids(1), b: ids(10) },
      { a: ids(2), b: ids(10) },
      { a: ids(2), b: ids(20) },
    ];
    const versions = [];
    for (const [index, rows] of loads.entries()) {
      setClock(start + index * 10 * DAY);
      versions.push(Math.max(...(await source.load(lake, rows)).map(({ version }) => version)));
    }
    await lake.optimize();
    expect(partOf(await lake.vacuum(), "bronze.events").oldestVersion).toBe(versions[1]);

    const on = (day) =>
      lake.query("select list(id order by id) as ids from bronze.events", {
        asOf: new Date(start + day * DAY).toISOString(),
      });
    expect(await on(13)).toEqual([{ ids: [1, 2, 10] }]);
    await expect(on(9)).rejects.toMatchObject({ code: "VERSION_EXPIRED" });
    await expect(lake.restore("bronze.events", { version: versions[0] })).rejects.toThrow("past its retention");
    await lake.restore("bronze.events", { version: versions[1] });
    expect([await cells(lake, "select id from bronze.events"), await planned(lake)]).toEqual([
      [1, 2, 10],
      ["bronze.events b"],
    ]);
  });

  test("a branch still reads what it started from, and its own upkeep touches nothing of main's", async () => {
    const source = events();
    const { path, at } = await lakeFolder();
    const [main, branch] = [await at("main", [source.asset]), await at("fix", [source.asset])];
    for (const id of [1, 2]) await source.load(main, ids(id));
    expect((await branch.vacuum(AT_ONCE)).tables).toEqual([]);
    for (const id of [3, 4]) {
      source.rows = ids(id);
      await build(branch, { force: true });
    }
    await main.optimize();
    expect(partOf(await main.vacuum(AT_ONCE), "bronze.events")).toMatchObject({ heldBy: ["branch-fix"], dataFiles: 0 });

    const before = await mainFiles(path);
    expect(partOf(await branch.optimize(), "bronze.events").filesRemoved).toBe(2);
    expect(await cells(branch, "from bronze.events")).toEqual([1, 2, 3, 4]);
    await build(branch, { fromScratch: true });
    partOf(await branch.vacuum(AT_ONCE));
    expect(await dataFilesAt(`${path}/_branches/fix/bronze/events`)).toHaveLength(1);
    expect(await mainFiles(path)).toEqual(before);
  });
});

describe("added()", () => {
  test("on a branch goes on from main's place, through main's table and then the branch's", async () => {
    const source = events();
    const { at } = await lakeFolder();
    const [main, branch] = [await at("main", [sink(source.asset)]), await at("fix", [sink(source.asset)])];
    await source.load(main, ids(1), "*");
    await source.load(main, ids(2));
    await build(branch);
    expect(await sunk(branch)).toEqual([1, 2]);

    await source.load(main, ids(3));
    await main.optimize();
    for (const id of [4, 5]) {
      source.rows = ids(id);
      await build(branch, { select: "bronze.events", force: true });
      await build(branch);
    }
    expect([await sunk(branch), await sunk(main), await planned(branch)]).toEqual([[1, 2, 3, 4, 5], [1], []]);
    await build(branch, { select: "bronze.events", fromScratch: true });
    expect(await failure(branch)).toMatch(/^INPUT_REWRITTEN .* were rewritten/);
  });

  test("goes on in main from where a branch that was promoted had got to", async () => {
    const source = events();
    const { at } = await lakeFolder();
    const [main, branch] = [await at("main", [sink(source.asset)]), await at("fix", [sink(source.asset)])];
    await source.load(main, ids(1), "*");
    source.rows = ids(2);
    await build(branch, { refresh: true });
    await main.optimize();
    await main.promote("fix");
    await main.vacuum(AT_ONCE);
    expect(await planned(main)).toEqual([]);
    await source.load(main, ids(3), "*");
    expect(await sunk(main)).toEqual([1, 2, 3]);
  });

  test("goes on once a restore has undone a rewrite, and goes back with its own restored rows", async () => {
    const source = events();
    const lake = await openLake([sink(source.asset)]);
    await source.load(lake, ids(1), "*");
    source.rows = ids(9);
    await build(lake, { select: "bronze.events", fromScratch: true });
    await lake.restore("bronze.events", { version: 0 });
    await source.load(lake, ids(2), "*");
    expect(await sunk(lake)).toEqual([1, 2]);
    await lake.restore("silver.sink", { version: 0 });
    await build(lake);
    expect(await sunk(lake)).toEqual([1, 2]);
    await lake.restore("bronze.events", { version: 0 });
    expect(await failure(lake)).toMatch(/^INPUT_REWRITTEN .* were rewritten/);
  });
});
