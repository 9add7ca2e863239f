import { join } from "node:path";
import { added, bronze, checkpoint, t, values } from "medallion";
import { describe, expect, test } from "vitest";
import { AT_ONCE, commitsOf, events, partOf, sink, sunk } from "../operations/upkeep/support.js";
import { fail, gate, until } from "../runs/support.js";
import { cli, filesAt, openLake, tempFolder, tempLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import {
  build,
  cells,
  damage,
  dataFilesAt,
  days,
  failure,
  feed,
  ID_VALUE,
  ids,
  inPython,
  planned,
  run,
  statusOf,
} from "../support/projects.js";

/** A step of `after` begins just after the sink's commit, and before anything else has been recorded. */
const KILLED = `
import { added, bronze, defineConfig, silver, t } from "medallion";
const { LOAD, KILL } = process.env;
const die = (when) => KILL === when && process.kill(process.pid, "SIGKILL");
const shape = { columns: { id: t.int() }, write: "append" };
const events = bronze("events", { ...shape, observe: () => LOAD, run: () => [{ id: Number(LOAD) }] });
const sink = silver("sink", {
  ...shape,
  deps: { fresh: added(events) },
  async *run({ deps }) {
    yield await deps.fresh.all();
    die("body");
  },
});
export default defineConfig({ assets: [silver("after", { ...shape, deps: { sink }, run: () => die("commit") || [] })] });
`;

describe("added()", () => {
  test("gives each row once, across compaction, vacuum and force, and opens no older file", async () => {
    const source = events();
    const lake = await openLake([sink(source.asset)]);
    const table = `${lake.path}/bronze/events`;
    await source.load(lake, ids(1, 1), "*");
    await source.load(lake, ids(2));
    await lake.optimize();
    await source.load(lake, ids(3));
    expect(partOf(await lake.vacuum(AT_ONCE), "bronze.events")).toMatchObject({ heldBy: ["silver.sink"], removed: [] });
    await build(lake);
    expect(await sunk(lake)).toEqual([1, 1, 2, 3]);

    await lake.optimize();
    await lake.vacuum(AT_ONCE);
    expect([await commitsOf(table), await planned(lake)]).toEqual([[4], []]);
    expect(await run(lake, { select: "silver.sink", force: true })).toEqual({ "silver.sink": "unchanged" });
    await build(lake, { select: "silver.sink", fromScratch: true });
    for (const name of await dataFilesAt(table)) await damage(table, name);
    await source.load(lake, ids(4), "*");
    expect(await sunk(lake)).toEqual([1, 1, 2, 3, 4]);
  });

  test("gives a body the same rows again after a failure, and resumes its checkpoint", async () => {
    const source = events();
    const given = [];
    let isDown = false;
    const lake = await openLake([
      sink(source.asset, {
        async *run({ deps, resume = 0 }) {
          const rows = (await deps.fresh.all()).sort((a, b) => a.id - b.id);
          given.push(rows.map(({ id }) => id));
          for (const row of rows.filter(({ id }) => id > resume)) {
            yield* [row, checkpoint(row.id)];
            if (isDown) fail();
          }
        },
      }),
    ]);
    await source.load(lake, ids(1), "*");
    await source.load(lake, ids(2, 3));
    isDown = true;
    expect(await failure(lake)).toContain("BODY_FAILED");
    await lake.optimize();
    await lake.vacuum(AT_ONCE);
    isDown = false;
    await build(lake);
    expect([given, await sunk(lake)]).toEqual([
      [[1], [2, 3], [2, 3]],
      [1, 2, 3],
    ]);
  });

  test("loses and doubles nothing when its process is killed before or after the commit", async () => {
    const folder = tempFolder({ "medallion.config.ts": KILLED });
    for (const [LOAD, KILL] of [
      ["1", ""],
      ["2", "body"],
      ["3", "commit"],
      ["4", ""],
    ])
      expect((await cli(folder, ["materialize"], { LOAD, KILL })).status).toBe(KILL ? null : 0);
    expect(await sunk(await openLake([], { lake: join(folder, "lake") }))).toEqual([1, 2, 3, 4]);
  });

  test("doubles nothing when a later run overtakes one that has read its rows", async () => {
    const [source, slow] = [events(), gate()];
    const asset = sink(source.asset, {
      async run({ deps }) {
        const rows = await deps.fresh.all();
        if (rows.length === 1 && rows[0].id === 2) await slow.pass();
        return rows;
      },
    });
    const lake = await openLake([asset]);
    await source.load(lake, ids(1), "*");
    const late = source.load(lake, ids(2), "*");
    await until(() => slow.waiting);
    await source.load(await openLake([asset], { lake: lake.path }), ids(3), "*");
    slow.open();
    await late;
    expect(await sunk(lake)).toEqual([1, 2, 3]);
  });

  test("says when rows that it had read were rewritten, and the rebuild that it offers mends that", async () => {
    const source = events({ columns: ID_VALUE, write: { merge: ["id"] } });
    const lake = await openLake([
      sink(source.asset, { columns: ID_VALUE, write: { merge: ["id"] }, sql: "from fresh" }),
    ]);
    await source.load(lake, ids(1), "*");
    await source.load(lake, ids(2));
    await source.load(lake, [{ id: 2, value: "changed unread" }], "*");
    await source.load(lake, [{ id: 1, value: "changed" }]);

    const message = `rows that it had read from bronze.events were rewritten, in version 3. Rebuild it with "medallion materialize silver.sink --from-scratch"`;
    const { state, reasons } = await statusOf(lake, "silver.sink");
    expect([state, reasons]).toEqual([
      "stale",
      [{ kind: "data", asset: "bronze.events", message, rebuild: { select: "silver.sink", fromScratch: true } }],
    ]);
    expect(await failure(lake)).toBe(`INPUT_REWRITTEN silver.sink: ${message}`);
    await build(lake, reasons[0].rebuild);
    expect(await cells(lake, "select value from silver.sink")).toEqual(["changed", "changed unread"]);
    expect(await planned(lake)).toEqual([]);
  });

  test("says when the log that it needs is gone, or the table is another", async () => {
    const source = events();
    const lake = await openLake([sink(source.asset)]);
    await source.load(lake, ids(1), "*");
    for (const id of [2, 3]) await source.load(lake, ids(id));
    await (await openLake([source.asset], { lake: lake.path })).vacuum(AT_ONCE);
    const fresh = await openLake([sink(source.asset)], { lake: lake.path });
    expect((await statusOf(fresh, "silver.sink")).reasons[0].message).toMatch(
      /^the history of bronze.events .* is gone/,
    );
    expect(await failure(fresh)).toMatch(/^INPUT_REWRITTEN .* is gone/);
    await filesAt(lake.path).remove("bronze/events");
    expect(await failure(fresh)).toMatch(/^INPUT_REWRITTEN .* no longer the table that was read/);
    expect(await sunk(fresh)).toEqual([1]);
  });

  test("gives each partition its own new rows, also after vacuum, and rebuilds only those at fault", async () => {
    const source = events({ partitions: days("2024-01-02") });
    const lake = await openLake([sink(source.asset, { partitions: days("2024-01-02") })]);
    await source.load(lake, { "2024-01-01": ids(1), "2024-01-02": ids(20) }, "*");
    for (const id of [21, 22]) await source.load(lake, { "2024-01-01": ids(1), "2024-01-02": ids(id) }, "*");
    await lake.optimize();
    expect(partOf(await lake.vacuum(AT_ONCE), "bronze.events").heldBy).toEqual([]);
    await source.load(lake, { "2024-01-01": ids(2), "2024-01-02": ids(22) }, "*");
    const byDay = () => cells(lake, "select list(id order by id) from silver.sink group by day");
    expect(await byDay()).toEqual([
      [1, 2],
      [20, 21, 22],
    ]);

    await build(lake, { select: "bronze.events", fromScratch: true, partitions: "2024-01-02" });
    const [{ message, rebuild }, ...more] = (await statusOf(lake, "silver.sink")).reasons;
    expect([more, message]).toEqual([[], expect.stringContaining('--from-scratch --partitions 2024-01-02"')]);
    expect(await build(lake, rebuild)).toHaveLength(1);
    expect(await byDay()).toEqual([[1, 2], [22]]);
  });

  test("owes the rows of a partition that is outside the set of keys, until it comes back", async () => {
    const source = events();
    const path = await tempLake();
    const withKeys = (...keys) =>
      openLake([sink(source.declare({ partitions: values({ column: "k", keys }) }))], { lake: path });
    const [both, one, all] = [await withKeys("a", "b"), await withKeys("a"), await withKeys("a", "b", "c")];
    await source.load(both, { a: ids(1), b: ids(2) }, "*");
    await source.load(all, { a: ids(1), b: ids(3), c: ids(4) });
    await source.load(one, { ...source.rows, a: ids(5) }, "*");
    expect(await sunk(one)).toEqual([1, 2, 5]);
    await build(all);
    expect(await sunk(all)).toEqual([1, 2, 3, 4, 5]);
  });

  test("keeps its place through an edit or a new alias, and labels the rows that earlier code made", async () => {
    const source = events();
    const write = { merge: ["id"] };
    const first = await openLake([sink(source.asset, { write })]);
    await source.load(first, ids(1), "*");
    const edited = (options) => openLake([sink(source.asset, { write, ...options })], { lake: first.path });
    const doubling = await edited({ sql: "select id * 2 as id from fresh" });
    expect(await statusOf(doubling, "silver.sink")).toMatchObject({ state: "current", olderCode: 1 });
    const lake = await edited({ deps: { other: added(source.asset) }, sql: "select id * 10 as id from other" });
    await source.load(lake, ids(2), "*");
    expect([await sunk(lake), (await statusOf(lake, "silver.sink")).olderCode]).toEqual([[1, 20], 1]);
    await build(lake, { select: "silver.sink", fromScratch: true });
    expect([await sunk(lake), (await statusOf(lake, "silver.sink")).olderCode]).toEqual([[10, 20], 0]);
  });

  test.runIf(needs(python, "Python"))("follows an external table through another writer's compaction", async () => {
    const table = await tempLake();
    const append = (id) =>
      `write_deltalake(path, pa.table({"id": [${id}], "k": ["x"]}), mode="append", partition_by=["k"])\n`;
    await inPython(table, append(1));
    const lake = await openLake([sink(bronze("theirs", { external: table, columns: { id: t.int() } }))]);
    await build(lake);
    await inPython(table, `${append(2)}DeltaTable(path).optimize.compact()\n${append(3)}`);
    await build(lake);
    expect(await sunk(lake)).toEqual([1, 2, 3]);

    const vacuum = "DeltaTable(path).vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False)";
    await inPython(table, `${append(4)}DeltaTable(path).optimize.compact()\n${vacuum}`);
    expect(await failure(lake)).toMatch(/^INPUT_REWRITTEN .* is gone/);
    await build(lake, { fromScratch: true });
    await inPython(table, `DeltaTable(path).delete("id = 2")`);
    expect(await failure(lake)).toMatch(/^INPUT_REWRITTEN .* were rewritten/);
  });

  test("agrees with its input after any seeded sequence of loads, builds and upkeep", async () => {
    let seed = 20_240_229;
    const pick = (count) => {
      seed = (seed * 48_271) % 2_147_483_647;
      return seed % count;
    };
    const keys = ["a", "b"];
    const source = events({ partitions: values({ column: "k", keys }) });
    const lake = await openLake([sink(source.asset)]);
    source.rows = {};
    const load = (id) => source.load(lake, { ...source.rows, [keys[pick(2)]]: ids(id) });
    const moves = [
      load,
      load,
      () => build(lake),
      () => lake.optimize({ select: "*" }),
      () => lake.vacuum({ select: "*", ...AT_ONCE }),
    ];
    for (let id = 0; id < 40; id++) await moves[pick(moves.length)](id);
    await build(lake);
    const loaded = await cells(lake, "select id from bronze.events");
    expect(loaded.length).toBeGreaterThan(8);
    expect(await sunk(lake)).toEqual(loaded);
  });

  test("is refused where the new rows would be taken for all", () => {
    const { asset } = feed("source", []);
    expect(() => sink(asset, { write: "overwrite" })).toThrow('write has to be "append"');
    expect(() => sink(asset, { write: { merge: ["id"], deleteMissing: true } })).toThrow("deleteMissing");
    const checks = { known: { references: { column: "id", in: "fresh", key: "id" } } };
    expect(() => sink(asset, { checks })).toThrow('check "known" cannot look in it');
    expect(() => added({})).toThrow("is not an asset");
  });
});
