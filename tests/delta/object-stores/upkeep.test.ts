import { expect, test } from "vitest";
import { AT_ONCE, events, partOf, sink, sunk } from "../../operations/upkeep/support.js";
import { filesAt, namesAt, openLake } from "../../support/lake.js";
import { build, cells, dataFilesAt, ID_VALUE, inPython, planned } from "../../support/projects.js";

test("optimize, vacuum and added() work in a store", async () => {
  const source = events({ columns: ID_VALUE, partitionBy: ["value"] });
  const assets = [sink(source.asset)];
  const lake = await openLake(assets, { retention: { landing: 0, artifacts: 0, runs: 0 } });
  const table = `${lake.path}/bronze/events`;
  const rows = (id) => [{ id, value: "a/b %20" }];
  await source.load(lake, rows(1), "*");
  await source.load(lake, rows(2));
  await filesAt(lake.path).write("landing/bronze.events/20240101T000000000-abcdef/reply.json", "{}");

  expect(partOf(await lake.optimize(), "bronze.events")).toMatchObject({ filesRemoved: 2, filesAdded: 1 });
  const held = await lake.vacuum(AT_ONCE);
  expect([partOf(held, "bronze.events").heldBy, held.runs, held.landing.files]).toEqual([["silver.sink"], 2, 1]);
  await build(lake);
  expect(partOf(await lake.vacuum(AT_ONCE), "bronze.events")).toMatchObject({ dataFiles: 2, logFiles: 2 });
  expect([(await dataFilesAt(table)).length, await namesAt(`${lake.path}/landing`)]).toEqual([1, []]);

  await filesAt(table).remove("_medallion/ledger.json");
  const again = await openLake(assets, { lake: lake.path });
  expect(await planned(again)).toEqual([]);
  await source.load(again, rows(3), "*");
  expect([await sunk(again), await cells(again, "select id from bronze.events")]).toEqual(Array(2).fill([1, 2, 3]));
  const read = `result = sorted(DeltaTable(path, version=2).to_pyarrow_table()["id"].to_pylist())`;
  expect(await inPython(table, read)).toEqual([1, 2]);
});
