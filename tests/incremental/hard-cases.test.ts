import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, silver, t } from "medallion";
import { expect, test } from "vitest";
import { model, openProject, relation, seed } from "../dbt/hand-compiled.js";
import { handMadeTable } from "../support/hand-made-tables.js";
import { openLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";

const commitPath = (table, version) => join(table, "_delta_log", `${String(version).padStart(20, "0")}.json`);

/** A lake in which `silver.out` reads `events`. `load` appends rows to that, and `refresh` gives the step of `out`. */
async function withEvents(options, type = t.int()) {
  let rows = [];
  const events = bronze("events", { columns: { k: type }, write: "append", run: () => rows });
  const lake = await openLake([silver("out", { deps: { events }, incremental: "require", ...options })]);
  const load = async (...keys) => {
    rows = keys.map((k) => ({ k }));
    return (await lake.materialize({ select: "bronze.events", force: true })).steps[0];
  };
  return { lake, load, refresh: async () => (await lake.materialize()).steps[0] };
}

test("a new file is not taken for a compaction's when another writer adds it again with new statistics", async () => {
  const { lake, load, refresh } = await withEvents({ columns: { k: t.int() }, sql: "from events" });
  await load(1);
  await refresh();
  const { version } = await load(2);
  const table = join(lake.path, "bronze/events");
  const actions = readFileSync(commitPath(table, version), "utf8").trim().split("\n");
  const { add } = actions.map((line) => JSON.parse(line)).find((action) => action.add);
  writeFileSync(commitPath(table, version + 1), JSON.stringify({ add: { ...add, dataChange: false } }));

  expect(await refresh()).toMatchObject({ outcome: "written", incrementalBy: "append" });
  expect(await lake.query("from silver.out order by k")).toEqual([{ k: 1 }, { k: 2 }]);
});

test("a volatile column that rests on a count is worked out from all of its group", async () => {
  const { lake, load, refresh } = await withEvents({
    columns: { k: t.int(), n: t.int(), twice: t.int().volatile() },
    sql: "select k, count(*) as n, count(*) * 2 as twice from events group by k",
  });
  await load(1, 1);
  await refresh();
  await load(1);

  expect(await refresh()).toMatchObject({ method: "incremental" });
  expect(await lake.query("from silver.out")).toEqual([{ k: 1, n: 3, twice: 6 }]);
});

test("a warning of a fall in rows ends with the next build, even if no row changes", async () => {
  let rows = [1, 2, 3].map((k) => ({ k, unread: 0 }));
  const items = bronze("items", { columns: { k: t.int(), unread: t.int() }, run: () => rows });
  const checks = { steady: { maxDrop: 0.5, otherwise: "warn" } };
  const lake = await openLake([
    silver("out", { deps: { items }, sql: "select k from items", checks, incremental: "require" }),
  ]);
  const refreshWith = async (unread) => {
    rows = [{ k: 1, unread }];
    return (await lake.materialize({ refresh: true })).steps[1];
  };
  await lake.materialize();

  expect(await refreshWith(0)).toMatchObject({ method: "incremental", checks: [{ passed: false }] });
  expect(await refreshWith(1)).toMatchObject({ method: "incremental", checks: [{ passed: true }] });
  expect(await refreshWith(2)).toMatchObject({ outcome: "skipped" });
});

test("a binary key keeps its row", async () => {
  const { lake, load, refresh } = await withEvents(
    { sql: "select k, count(distinct k) as n from events group by k" },
    t.binary(),
  );
  await load(Uint8Array.of(255));
  await refresh();
  await load(Uint8Array.of(255));

  expect(await refresh()).toMatchObject({ outcome: "unchanged", incrementalBy: "key" });
  expect(await lake.query("select hex(k) as k from silver.out")).toEqual([{ k: "FF" }]);
});

test("a dbt model that holds the time of its compile is built in full", async () => {
  const events = seed("events", "seen\n2024-01-01 10:00:00\n");
  const select = (since) => `select * from ${relation("events")} where seen > timestamp '${since}' - interval 7 day`;
  const now = new Date().toISOString().slice(0, 19);
  const lake = await openProject([
    events,
    model("recent", select(now), [events], { raw_code: select("{{ run_started_at }}") }),
  ]);

  expect((await lake.check()).incremental).toMatchObject([
    { methods: {}, whyFull: expect.stringContaining("compile") },
  ]);
});

test.runIf(needs(python, "Python's deltalake"))(
  "NaN is found as a key in a file whose bounds leave it out",
  async () => {
    const path = await handMadeTable(`
table([field("x", "double"), field("v", "long")], [file("a.parquet", {"x": [1.0, float("nan"), 2.0], "v": [1, 2, 3]})])
put("next.json", json.dumps(file("b.parquet", {"x": [float("nan")], "v": [4]})).encode())`);
    const readings = bronze("readings", { external: path });
    const sql = "select x, count(distinct v) as n from readings group by x";
    const out = silver("out", {
      deps: { readings },
      columns: { x: t.double(), n: t.int() },
      sql,
      incremental: "require",
    });
    const lake = await openLake([out]);
    await lake.materialize();
    writeFileSync(commitPath(path, 1), readFileSync(join(path, "next.json")));

    expect((await lake.materialize()).steps).toMatchObject([{ incrementalBy: "key" }]);
    expect(await lake.query("select n from silver.out order by x")).toEqual([{ n: 1 }, { n: 1 }, { n: 2 }]);
  },
);
