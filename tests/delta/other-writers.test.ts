import { join } from "node:path";
import { bronze, gold, silver, t } from "medallion";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { copyFiles, filesAt, openLake, tempLake } from "../support/lake.js";
import { needs, python, sharedData } from "../support/prerequisites.js";
import {
  build,
  cells,
  days,
  feed,
  ID,
  ids,
  inPython,
  planned,
  run,
  setClock,
  statusOf,
  verdicts,
} from "../support/projects.js";
import { azuriteHint } from "../support/stores/emulators.js";

const append = (id, more = "", options = "") =>
  `write_deltalake(path, pa.table({"id": pa.array([${id}], pa.int32())${more}}), mode="append"${options})`;
const COMPACT = `assert DeltaTable(path).optimize.compact()["numFilesRemoved"] > 1`;
const CLEAN_UP = `
table = DeltaTable(path)
table.create_checkpoint()
for version in range(table.version()):
    name = f"_delta_log/{version:020}.json"
    if files().get_file_info([name])[0].is_file: files().delete_file(name)`;
const sumOf = (a, more = {}) =>
  silver("sum", { deps: { a }, columns: ID, sql: "select sum(id) as id from a", ...more });

/** Where it lies; or with TEST_STORE, a copy in the store. */
async function sharedTable(name) {
  // Some of these logs hold files that sort before the first commit.
  for (const [variable, value] of Object.entries(azuriteHint())) vi.stubEnv(variable, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const [folder, place] = [join(sharedData, "delta-tables", name), await tempLake()];
  if (filesAt(place).isLocal) return folder;
  await copyFiles(folder, place);
  return place;
}

describe.runIf(needs(sharedData, "the shared data folder"))("the Delta projects' own tables", () => {
  test.each(
    Object.entries({
      simple_table: 3,
      simple_table_with_checkpoint: 11,
      "delta-0.8-empty": 0,
      "delta-0.8.0-date": 5,
      "delta-0.8.0-partitioned": 7,
      "delta-0.8.0-special-partition": 2,
      "delta-0.8.0-null-partition": 2,
      table_with_edge_timestamps: 2,
      "delta-1.2.1-only-struct-stats": 12,
      "cdf-table": 9,
      table_with_column_mapping: 5,
      "table-with-dv-small": 8,
      table_with_liquid_clustering: 10,
      "checkpoint-v2-table": 44,
      "data-reader-timestamp_ntz": 9,
      "spark-variant-checkpoint": 102,
    }),
  )("%s reads as external, with %i rows", async (name, rows) => {
    const a = bronze("a", { external: await sharedTable(name) });
    const counted = silver("counted", {
      deps: { a },
      columns: ID,
      run: async ({ deps }) => ids((await deps.a.all()).length),
    });
    const lake = await openLake([counted]);
    await build(lake);
    expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "current", rows });
    expect(await cells(lake, "from silver.counted")).toEqual([rows]);
    const read = await lake.query("from bronze.a");
    expect(read).toHaveLength(rows);
    expect(read.every((row) => Object.values(row).some((value) => value !== null))).toBe(true);
  });

  test("deleted rows, mapped columns and escaped partition values come out right", async () => {
    const names = {
      dv: "table-with-dv-small",
      mapped: "table_with_column_mapping",
      odd: "delta-0.8.0-special-partition",
    };
    const assets = Object.entries(names).map(async ([name, folder]) =>
      bronze(name, { external: await sharedTable(folder) }),
    );
    const lake = await openLake(await Promise.all(assets));
    expect(await cells(lake, "from bronze.dv")).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
    expect(await cells(lake, 'select distinct "Company Very Short" from bronze.mapped')).toEqual(["BME", "BMS"]);
    expect(await cells(lake, "select x from bronze.odd")).toEqual(["A/A", "B B"]);
  });
});

test("an external table that is absent is missing, and blocks its readers", async () => {
  const lake = await openLake([sumOf(bronze("a", { external: `${await tempLake()}/absent` }))]);
  expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "missing" });
  expect(await run(lake)).toEqual({ "bronze.a": "TABLE_NOT_FOUND", "silver.sum": "blocked" });
});

describe.runIf(needs(python, "Python's deltalake"))("when Python writes", () => {
  test("to an external table, appends and deletes make its readers stale, and compaction does not", async () => {
    const path = await tempLake();
    await inPython(path, `${append(1)}\n${append(2)}`);
    const lake = await openLake([sumOf(bronze("a", { external: path, columns: ID }))]);
    await build(lake);
    for (const [script, verdict, sum] of [
      [append(4), "data", 7],
      [`${COMPACT}\nDeltaTable(path).vacuum(0, dry_run=False, enforce_retention_duration=False)`, "current", 7],
      [`DeltaTable(path).delete("id = 2")\n${CLEAN_UP}`, "data", 5],
      [
        `for file in files().get_file_info_selector(pa.fs.FileSelector("", recursive=True)):\n    if file.is_file: files().delete_file(file.path)\n${append(9)}`,
        "data",
        9,
      ],
    ]) {
      await inPython(path, script);
      expect(await verdicts(lake), script).toEqual({ "bronze.a": "current", "silver.sum": verdict });
      await build(lake);
      expect(await cells(lake, "from silver.sum")).toEqual([sum]);
    }
  });

  test("to bronze, the rows are accepted, and the fingerprint is void", async () => {
    const lake = await openLake([sumOf(feed("a", ids(1)).asset)]);
    await build(lake);
    await build(lake, { force: true });
    await inPython(`${lake.path}/bronze/a`, `DeltaTable(path).update(new_values={"id": 5})`);
    expect(await run(lake)).toEqual({ "silver.sum": "written" });
    expect(await cells(lake, "from silver.sum")).toEqual([5]);
    expect(await run(lake, { refresh: true })).toEqual({ "bronze.a": "written", "silver.sum": "written" });
  });

  test("to a silver overwrite, that partition is modified, and is put right", async () => {
    const b = silver("b", { deps: { a: feed("a", ids(1)).asset }, partitions: days(), columns: ID, sql: "from a" });
    const lake = await openLake([gold("sum", { deps: { b }, columns: ID, sql: "select sum(id) as id from b" })]);
    await build(lake);
    await inPython(
      `${lake.path}/silver/b`,
      `${append(7, ', "day": ["2024-01-02"]')}\nDeltaTable(path).delete("day = '2024-01-03'")`,
    );
    expect(await verdicts(lake)).toMatchObject({ "silver.b": "modified", "gold.sum": "data,upstream" });
    expect(await run(lake)).toEqual({
      "silver.b 2024-01-02": "written",
      "silver.b 2024-01-03": "written",
      "gold.sum": "unchanged",
    });
    expect(await cells(lake, "select id from silver.b")).toEqual([1, 1, 1]);
  });

  test("to a merge, compaction and a cleaned log change nothing, and its rows are merged with", async () => {
    const source = feed("a", ids(1), { write: { merge: ["id"] } });
    const assets = [sumOf(source.asset)];
    const first = await openLake(assets);
    await build(first);
    source.rows = ids(2);
    await build(first);
    const folder = `${first.path}/bronze/a`;
    await inPython(folder, `${COMPACT}\n${CLEAN_UP}`);
    const second = await openLake(assets, { lake: first.path });
    for (const lake of [first, second]) expect(await planned(lake)).toEqual([]);

    await inPython(folder, `${append(4)}\n${append(8)}\n${CLEAN_UP}`);
    expect(await verdicts(second)).toEqual({ "bronze.a": "current", "silver.sum": "data" });
    source.rows = ids(4, 16);
    await build(second);
    expect(await cells(first, "from silver.sum")).toEqual([31]);
    expect(await statusOf(first, "bronze.a")).toMatchObject({ state: "current", rows: 5 });
  });

  test("while a merge runs, a compaction doubles no row", async () => {
    let meanwhile = null;
    let rows = [];
    const a = bronze("a", {
      columns: { ...ID, n: t.int() },
      write: { merge: ["id"] },
      async run() {
        await meanwhile?.();
        meanwhile = null;
        return rows;
      },
    });
    const lake = await openLake([a]);
    for (const [id, n] of [
      [1, 0],
      [2, 0],
      [1, 1],
    ]) {
      rows = [{ id, n }];
      if (n > 0) meanwhile = () => inPython(`${lake.path}/bronze/a`, COMPACT);
      await build(lake, { force: true });
    }
    expect(await cells(lake, "from bronze.a")).toEqual([
      [1, 1],
      [2, 0],
    ]);
  });

  test("a column of its own, renewing freshness loses no row", async () => {
    setClock("2030-01-01");
    const a = bronze("b", {
      deps: { a: feed("a", ids(1)).asset },
      columns: ID,
      sql: "from a",
      freshness: { maxAge: "1h" },
    });
    const lake = await openLake([a]);
    await build(lake);
    await inPython(`${lake.path}/bronze/b`, append(2, ', "more": ["x"]', ', schema_mode="merge"'));
    setClock("2030-01-02");
    await build(lake);
    expect(await cells(lake, "select id from bronze.b")).toEqual([1, 2]);
  });

  test.each([
    '.add_constraint({"positive": "id > 0"})',
    '.set_table_properties({"delta.appendOnly": "true"})',
    '.set_table_properties({"delta.enableChangeDataFeed": "true"})',
    '.set_table_properties({"delta.enableDeletionVectors": "true"})',
  ])("a rule, appends go on: %s", async (change) => {
    const source = feed("a", ids(1), { write: "append" });
    const lake = await openLake([source.asset]);
    await build(lake);
    await inPython(`${lake.path}/bronze/a`, `DeltaTable(path).alter${change}`);
    source.rows = ids(2);
    await build(lake);
    expect(await cells(lake, "from bronze.a")).toEqual([1, 2]);
  });
});

describe("the ledger", () => {
  async function builtLake() {
    const source = feed("a", ids(1));
    const assets = [sumOf(source.asset)];
    const lake = await openLake(assets);
    await build(lake);
    return {
      source,
      lake,
      folder: `${lake.path}/bronze/a`,
      reopen: (path = lake.path) => openLake(assets, { lake: path }),
    };
  }

  test.each(["", "_delta_log"])("tells a table from the one that was deleted: %j", async (part) => {
    const { source, lake, folder, reopen } = await builtLake();
    await filesAt(folder).remove(part);
    expect(await verdicts(await reopen())).toMatchObject({ "bronze.a": "missing" });
    source.rows = ids(2);
    await build(await reopen(), { select: "bronze.a" });
    expect(await verdicts(lake)).toEqual({ "bronze.a": "current", "silver.sum": "data" });
    await build(lake);
    expect(await cells(lake, "from silver.sum")).toEqual([2]);
  });

  test("needs no summary while the log is whole, and moves with the lake", async () => {
    const { lake, folder, reopen } = await builtLake();
    await filesAt(folder).write("_medallion/ledger.json", "{ damaged");
    await filesAt(lake.path).remove("silver/sum/_medallion");
    const moved = await tempLake();
    await copyFiles(lake.path, moved);
    expect(await planned(await reopen(moved))).toEqual([]);
  });

  test("of a later format is refused", async () => {
    const { folder, reopen } = await builtLake();
    const [files, name] = [filesAt(folder), "_medallion/ledger.json"];
    await files.write(name, JSON.stringify({ ...JSON.parse(await files.read(name)), format: 99 }));
    await expect((await reopen()).status()).rejects.toMatchObject({ code: "FORMAT_TOO_NEW" });
  });
});
