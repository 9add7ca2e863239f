import { readFileSync } from "node:fs";
import { silver } from "medallion";
import { describe, expect, test, vi } from "vitest";
import { Table } from "../../../runtime/delta/table.js";
import { filesAt, openLake, tempFolder } from "../../support/lake.js";
import { needs, python } from "../../support/prerequisites.js";
import { build, cells, feed, ID, ids, inPython, planned, setClock } from "../../support/projects.js";
import { AT_ONCE, commitsOf, DAY, events, partOf } from "./support.js";

const logName = (version, ending) => `_delta_log/${String(version).padStart(20, "0")}.${ending}`;
const ROWS = `result = sorted(DeltaTable(path).to_pyarrow_table()["id"].to_pylist())`;
const [FILES, LOG] = ["delta.deletedFileRetentionDuration", "delta.logRetentionDuration"];

describe.runIf(needs(python, "Python"))("vacuum proves a checkpoint whole before it cuts the log", () => {
  test.each([
    ["an empty file", "checkpoint.parquet", () => ""],
    ["a file that was cut short", "checkpoint.parquet", (earlier) => earlier.subarray(0, 500)],
    ["a file that lacks rows", "checkpoint.parquet", (earlier) => earlier],
    ["one part of two", "checkpoint.0000000001.0000000002.parquet", (earlier) => earlier],
    ["an empty one with a UUID", "checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json", () => ""],
  ])("and finds %s", async (_, ending, content) => {
    const source = events();
    const lake = await openLake([source.asset], { lake: tempFolder() });
    for (const id of [1, 2, 3]) await source.load(lake, ids(id));
    const files = filesAt(`${lake.path}/bronze/events`);
    await new Table(files).log.checkpoint(0);
    await files.write(logName(2, ending), content(readFileSync(files.pathOf(logName(0, "checkpoint.parquet")))));

    setClock(Date.now() + 30 * DAY);
    expect(partOf(await lake.vacuum({ select: "bronze.events" }), "bronze.events").dataFiles).toBe(0);
    expect([await commitsOf(files.location), await inPython(files.location, ROWS)]).toEqual([[2], [1, 2, 3]]);
  });
});

const stateOf = (table) => new Table(filesAt(table)).refresh();

/** As another engine would. */
async function setProperties(table, properties) {
  const { version, metaData } = await stateOf(table);
  const configuration = { ...metaData.configuration, ...properties };
  const actions = [{ commitInfo: { timestamp: Date.now() } }, { metaData: { ...metaData, configuration } }];
  await filesAt(table).write(logName(version + 1, "json"), actions.map((each) => JSON.stringify(each)).join("\n"));
}

describe("retention", () => {
  test("that another engine set holds where it is longer, even against --force", async () => {
    const now = Date.now();
    const source = feed("daily", []);
    const lake = await openLake([source.asset]);
    for (const version of [0, 1, 2, 3, 4]) {
      setClock(now - (20 - 5 * version) * DAY);
      source.rows = ids(version);
      await build(lake);
    }
    vi.useRealTimers();
    const table = `${lake.path}/bronze/daily`;
    const vacuumed = async (properties) => {
      await setProperties(table, properties);
      return partOf(await lake.vacuum({ ...AT_ONCE, select: "bronze.daily" }), "bronze.daily");
    };
    expect(await vacuumed({ [FILES]: "interval 1 month" })).toMatchObject({
      skipped: expect.stringContaining("1 month"),
      removed: [],
    });
    const both = { [FILES]: "INTERVAL 1 week 5 days", [LOG]: "interval 30 days" };
    expect(await vacuumed(both)).toMatchObject({ oldestVersion: 1, dataFiles: 1, logFiles: 0, heldBy: [FILES, LOG] });
    const shorter = { [FILES]: "1 day", [LOG]: "12 days" };
    expect(await vacuumed(shorter)).toMatchObject({ oldestVersion: 3, dataFiles: 2, logFiles: 1 });
    const { configuration } = (await stateOf(table)).metaData;
    expect(configuration).toMatchObject({ [FILES]: "interval 168 hours", [LOG]: "12 days" });
  });

  test("of ours is published by the next commit, or else by vacuum, and makes nothing stale", async () => {
    const source = events();
    const assets = [silver("copy", { deps: { source: source.asset }, columns: ID, sql: "from source" })];
    const first = await openLake(assets, { retention: { versions: "14d" } });
    await source.load(first, ids(1), "*");
    const published = async () => {
      const { version, metaData } = await stateOf(`${first.path}/bronze/events`);
      return [version, metaData.configuration[FILES], metaData.configuration[LOG]];
    };
    expect(await published()).toEqual([0, "interval 336 hours", "interval 720 hours"]);

    const longer = await openLake(assets, { lake: first.path, retention: { versions: "60d" } });
    await longer.vacuum({ dryRun: true });
    expect((await published())[0]).toBe(0);
    await longer.vacuum();
    await longer.vacuum({ retention: "90d" });
    expect(await published()).toEqual([1, "interval 1440 hours", "interval 1440 hours"]);
    expect(await planned(longer)).toEqual([]);

    await source.load(first, ids(2), "*");
    expect(await published()).toEqual([2, "interval 336 hours", "interval 720 hours"]);
    expect(partOf(await first.vacuum(AT_ONCE), "bronze.events")).toMatchObject({ oldestVersion: 2, heldBy: [] });
    expect(await cells(first, "from silver.copy")).toEqual([1, 2]);
  });
});
