import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { bronze, checkpoint, silver } from "medallion";
import { describe, expect, test, vi } from "vitest";
import { expectRetained, pinVersion, unpin } from "../../../runtime/delta/pins.js";
import { Storage } from "../../../runtime/delta/storage.js";
import { Table } from "../../../runtime/delta/table.js";
import { fail, gate, openRuns, until } from "../../runs/support.js";
import { filesAt, namesAt, openLake, tempFolder, writeFiles } from "../../support/lake.js";
import { needs, python } from "../../support/prerequisites.js";
import {
  build,
  cells,
  damage,
  dataFilesAt,
  feed,
  ID,
  ids,
  inPython,
  planned,
  run,
  setClock,
} from "../../support/projects.js";
import { AT_ONCE, commitsOf, DAY, events, HOUR, partOf, plant } from "./support.js";

const copyOf = (asset, name = "copy") => silver(name, { deps: { asset }, columns: ID, sql: "select id from asset" });

/** Versions 0 to 4 of bronze.daily, written 20, 15, 10, 5 and 0 days ago. Each has one row: its number. */
async function fiveVersions() {
  const now = Date.now();
  const source = feed("daily", []);
  const assets = [copyOf(source.asset)];
  const lake = await openLake(assets);
  for (const version of [0, 1, 2, 3, 4]) {
    setClock(now - (20 - 5 * version) * DAY);
    source.rows = ids(version);
    await build(lake);
  }
  vi.useRealTimers();
  return { lake, assets, table: `${lake.path}/bronze/daily` };
}

const READ_EACH_VERSION = `
result = []
for version in range(DeltaTable(path).version() + 1):
    try:
        result.append(sorted(DeltaTable(path, version=version).to_pyarrow_table()["id"].to_pylist()))
    except Exception:
        result.append(None)`;

describe.runIf(needs(python, "Python"))("vacuum, as another reader sees it,", () => {
  test("keeps the version that was current a week ago and all since, and removes what the dry run named", async () => {
    const { lake, assets, table } = await fiveVersions();
    const before = await namesAt(lake.path);
    const dry = await lake.vacuum({ dryRun: true });
    expect(await namesAt(lake.path)).toEqual(before);
    const result = await lake.vacuum();
    expect(result).toEqual({ ...dry, dryRun: false });
    expect(partOf(result, "bronze.daily")).toMatchObject({ oldestVersion: 2, dataFiles: 2, logFiles: 2, heldBy: [] });
    const named = dry.tables.flatMap(({ key, removed }) => removed.map((name) => `${key.replace(".", "/")}/${name}`));
    const after = await namesAt(lake.path);
    expect(before.filter((name) => !after.includes(name))).toEqual(named.sort());

    expect(await inPython(table, READ_EACH_VERSION)).toEqual([null, null, [2], [3], [4]]);
    expect(await planned(await openLake(assets, { lake: lake.path }))).toEqual([]);
    expect((await lake.vacuum()).tables.flatMap(({ removed }) => removed)).toEqual([]);
  });

  test("keeps a pinned version until it is let go, and refuses one that has expired", async () => {
    const { lake, table } = await fiveVersions();
    const storage = Storage.at(lake.path, "");
    const { table: id } = await new Table(storage.child("bronze/daily")).refresh();
    const at = (version) => [`bronze.daily`, { table: id, version }] as const;
    await pinVersion(storage, "Fix/taxes", ...at(1));
    expect(partOf(await lake.vacuum(AT_ONCE), "bronze.daily")).toMatchObject({ heldBy: ["Fix/taxes"], dataFiles: 3 });
    expect(await inPython(table, READ_EACH_VERSION)).toEqual([null, [1], null, null, [4]]);
    await expectRetained(storage, ...at(1));
    await expect(expectRetained(storage, ...at(2))).rejects.toThrow("The oldest that is kept is version 4");
    await expect(pinVersion(storage, "late", ...at(2))).rejects.toMatchObject({ code: "VERSION_EXPIRED" });

    await unpin(storage, "Fix/taxes");
    await lake.vacuum(AT_ONCE);
    expect([(await dataFilesAt(table)).length, await commitsOf(table)]).toEqual([1, [4]]);
  });

  test("leaves a compacted table that others can write to, and that no reader of it takes for changed", async () => {
    const source = events();
    const lake = await openLake([source.asset]);
    for (const id of [1, 2]) await source.load(lake, ids(id));
    const table = `${lake.path}/bronze/events`;
    const elsewhere = [copyOf(bronze("theirs", { external: table }))];
    const reader = await openLake(elsewhere);
    await build(reader);
    await lake.optimize();
    await lake.vacuum(AT_ONCE);
    expect([(await dataFilesAt(table)).length, await commitsOf(table)]).toEqual([1, [2]]);
    expect(await planned(await openLake(elsewhere, { lake: reader.path }))).toEqual([]);

    const append = `write_deltalake(path, pa.table({"id": [3]}, pa.schema([pa.field("id", pa.int32(), False)])), mode="append")`;
    expect(await inPython(table, append + READ_EACH_VERSION)).toEqual([null, null, [1, 2], [1, 2, 3]]);
    await source.load(lake, ids(4));
    expect(await cells(lake, "from bronze.events")).toEqual([1, 2, 3, 4]);
  });
});

describe("vacuum", () => {
  test("removes old orphans, and nothing that is young, cited, hidden, undeclared or a branch's", async () => {
    const [source, undeclared] = [events(), feed("undeclared", ids(1))];
    // Only on a disk can a file be made to look old.
    const first = await openLake([source.asset, undeclared.asset], { lake: tempFolder() });
    await source.load(first, ids(1), "*");
    const lake = await openLake([source.asset], { lake: first.path });
    const orphans = [
      "bronze/events/a.parquet",
      "bronze/events/k=v/b.parquet",
      "_staging/medallion-afar-1-ab/0.parquet",
    ];
    const others = [
      "bronze/events/notes.txt",
      "bronze/events/backup/c.parquet",
      "bronze/events/cited.parquet",
      "bronze/undeclared/d.parquet",
      "_branches/fix/bronze/events/e.parquet",
      "outside.parquet",
    ];
    plant(lake.path, [...orphans, ...others], 8 * DAY);
    plant(lake.path, ["bronze/events/recent.parquet"], 6 * DAY);
    plant(lake.path, ["bronze/events/uncommitted.parquet"], HOUR / 2);
    const cite = (name) => ({
      path: pathToFileURL(join(lake.path, name)).href,
      partitionValues: {},
      size: 1,
      modificationTime: 1,
      dataChange: true,
    });
    const commits = [
      [{ add: cite("bronze/events/cited.parquet") }, { add: cite("outside.parquet") }],
      [{ remove: cite("outside.parquet") }],
    ];
    for (const [index, actions] of commits.entries()) {
      const name = `bronze/events/_delta_log/${String(index + 1).padStart(20, "0")}.json`;
      writeFiles(lake.path, { [name]: actions.map((action) => JSON.stringify(action)).join("\n") });
    }

    const before = (await namesAt(lake.path)).filter((name) => !name.includes("_delta_log"));
    const gone = () => before.filter((name) => !existsSync(join(lake.path, name)));
    partOf(await lake.vacuum());
    expect(gone()).toEqual(orphans.sort());
    partOf(await lake.vacuum(AT_ONCE));
    expect(gone()).toEqual([...orphans, "bronze/events/recent.parquet"].sort());
  });

  test("takes nothing from a running build, or from an open checkpoint", async () => {
    const [source, slow] = [feed("source", ids(1)), gate()];
    const reading = silver("reading", {
      deps: { source: source.asset },
      columns: ID,
      run: ({ deps }) => slow.pass().then(() => deps.source.all()),
    });
    let isDown = false;
    const paged = bronze("paged", {
      columns: ID,
      async *run({ resume }) {
        if (!resume) yield* [ids(isDown ? 7 : 0), checkpoint("half")];
        yield isDown ? fail() : ids(8);
      },
    });
    const lake = await openLake([reading, paged]);
    await build(lake, { select: "bronze.*" });
    isDown = true;
    expect(await run(lake, { select: "bronze.paged", force: true })).toEqual({ "bronze.paged": "BODY_FAILED" });
    const building = build(lake, { select: "silver.reading" });
    await until(() => slow.waiting);

    const other = await openLake([reading, paged], { lake: lake.path });
    source.rows = ids(2);
    await build(other, { select: "bronze.source" });
    expect(partOf(await other.vacuum(AT_ONCE), "bronze.source").removed).toEqual([]);
    slow.open();
    await building;
    expect(await cells(lake, "from silver.reading")).toEqual([1]);

    setClock(Date.now() + 365 * DAY);
    expect(partOf(await other.vacuum(), "bronze.source").dataFiles).toBe(1);
    isDown = false;
    await build(lake, { select: "bronze.paged", force: true });
    expect(await cells(lake, "from bronze.paged")).toEqual([7, 8]);
  });

  test("and optimize keep the rows of a quarantine change that a crash left outstanding", async () => {
    const source = events({ checks: { positive: { expect: "id > 0", otherwise: "quarantine" } } });
    const first = await openLake([source.asset]);
    for (const id of [1, 2]) await source.load(first, ids(id, -id));
    await first.close();
    const quarantine = `${first.path}/quarantine/bronze_events`;
    for (const name of ["_medallion", "_delta_log/00000000000000000001.json"]) await filesAt(quarantine).remove(name);

    setClock(Date.now() + 30 * DAY);
    const lake = await openLake([source.asset], { lake: first.path });
    expect(partOf(await lake.vacuum(), "quarantine.bronze_events").removed).toEqual([]);
    await lake.optimize({ select: "bronze.events" });
    await lake.vacuum(AT_ONCE);
    const stored = await openLake([], { lake: lake.path });
    expect([
      await cells(stored, "select id from quarantine.bronze_events"),
      (await dataFilesAt(quarantine)).length,
    ]).toEqual([[-2, -1], 1]);
  });

  test("keeps the ledger for an idle process, and though the summary is then put back or lost", async () => {
    const source = events();
    const idle = await openLake([source.asset]);
    await source.load(idle, ids(1));
    const [files, summary] = [filesAt(idle.path), "bronze/events/_medallion/ledger.json"];
    const outdated = await files.read(summary);
    const lake = await openLake([source.asset], { lake: idle.path });
    for (const id of [2, 3, 4]) {
      await source.load(lake, ids(id));
      await lake.vacuum(AT_ONCE);
    }
    await files.write(summary, outdated);
    expect(await planned(idle)).toEqual([]);
    await files.remove(summary);
    expect(await planned(await openLake([source.asset], { lake: idle.path }))).toEqual([]);
    await source.load(idle, ids(5));
    expect(await cells(lake, "from bronze.events")).toEqual([1, 2, 3, 4, 5]);
  });

  test("gives runs, landing files and artifacts each their retention", async () => {
    const source = bronze("source", {
      columns: ID,
      checks: { some: { minRows: 1 } },
      async run({ landing, log }) {
        log("fetched");
        for (const name of ["reply.json", "artifacts/page.png"]) await landing.save(name, "");
        return ids(1);
      },
    });
    const lake = await openLake([source], { retention: { runs: "10d", landing: "20d", artifacts: "2d" } });
    // Later than any clock that this process has had, since run ids never go back.
    const [runs, start] = [[], Date.now() + 400 * DAY];
    for (const day of [0, 10, 20, 24]) {
      setClock(start + day * DAY);
      runs.push((await lake.materialize({ force: true })).id);
    }
    setClock(start + 25 * DAY);
    await lake.optimize();
    expect(await lake.vacuum({ dryRun: true })).toMatchObject({ runs: 2, landing: { files: 4 } });
    expect(await lake.vacuum()).toMatchObject({ runs: 2, landing: { files: 4 } });
    expect(await namesAt(`${lake.path}/landing/bronze.source`)).toEqual([
      `${runs[1]}/reply.json`,
      `${runs[2]}/reply.json`,
      `${runs[3]}/artifacts/page.png`,
      `${runs[3]}/reply.json`,
    ]);
    for (const rows of [
      "id from system.runs",
      ...["steps", "checks", "logs"].map((name) => `run_id from system.${name}`),
    ])
      expect(await cells(lake, `select distinct ${rows}`)).toEqual(runs.slice(2));
    expect(await planned(lake)).toEqual([]);

    setClock(start + 999 * DAY);
    const keeping = await openLake([source], { lake: lake.path, retention: { landing: "forever", runs: "forever" } });
    expect(await keeping.vacuum()).toMatchObject({ runs: 0, landing: { files: 1 } });
  });

  test("refuses a retention that is misspelt, or too short for readers", async () => {
    const lake = await openLake([]);
    await expect(lake.vacuum({ retention: "59m" })).rejects.toThrow("add --force");
    await expect(lake.vacuum({ retention: "7 days", force: true })).rejects.toMatchObject({ code: "USAGE" });
    await expect(openLake([], { retention: { versions: "5m" } })).rejects.toThrow('at least "1h"');
    await expect(openLake([], { retention: { run: "5d" } })).rejects.toThrow("runs");
  });
});

describe("scheduled upkeep", () => {
  test("is a run with a log, which builds nothing, and whose failure is told", async () => {
    const source = events();
    const alerts = [];
    const { workspace, schedules, runs, config } = await openRuns([source.asset], {
      schedules: { tidy: { every: "1d", upkeep: ["optimize", "vacuum"], select: "bronze.*" } },
      alerts: { onAlert: ({ message }) => alerts.push(message) },
    });
    const lake = await openLake([source.asset], { lake: config.lake });
    for (const id of [1, 2]) await source.load(lake, ids(id));
    source.rows = ids(3);
    await workspace.startServices();
    const { id } = await until(async () => {
      const [{ lastRun }] = await schedules.list();
      return lastRun?.steps === 0 && lastRun;
    });
    expect((await runs.list())[0]).toMatchObject({
      id,
      status: "succeeded",
      options: { upkeep: ["optimize", "vacuum"] },
    });
    expect((await runs.logs(id)).map(({ message }) => message)).toEqual([
      expect.stringMatching(/^bronze\.events: 2 files .* into 1$/),
      expect.stringMatching(/^Compacted 2 files/),
      "Removed nothing. Retention: versions 7d, runs 90d, landing 30d, artifacts 30d.",
    ]);

    await build(lake);
    const table = `${lake.path}/bronze/events`;
    for (const name of await dataFilesAt(table)) await damage(table, name);
    const failed = await (await schedules.runNow("tidy", "test")).result;
    expect(failed).toMatchObject({ status: "failed", steps: [] });
    expect(alerts).toEqual([expect.stringContaining("optimize of bronze.events")]);
    expect((await (await runs.retry(failed.id, "test")).result).status).toBe("failed");
    expect(source.calls).toHaveLength(3);
  });

  test("is refused at load if it is wrong", async () => {
    const opening = (schedule) => openLake([], { schedules: { tidy: { every: "1d", ...schedule } } });
    await expect(opening({ upkeep: "vacum" })).rejects.toThrow("vacuum");
    await expect(opening({ upkeep: [] })).rejects.toThrow("needs optimize");
    await expect(opening({ upkeep: "vacuum", params: {} })).rejects.toThrow("cannot have params");
  });
});
