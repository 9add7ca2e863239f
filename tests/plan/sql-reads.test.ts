import { readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, gold, silver, t, values } from "medallion";
import { afterEach, expect, test, vi } from "vitest";
import { Engine } from "../../runtime/engines/duckdb/engine.js";
import { cli, filesAt, namesAt, openLake, tempFolder, writeFiles } from "../support/lake.js";

const DAY = 86_400_000;
const columns = { id: t.int() };
const raw = bronze("raw", { columns, sql: "select range::int id from range(1, 4)" });
const over = (sql: string, more = {}) => silver("it", { deps: { raw }, columns, sql, ...more });

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});
const pass = (time: number) => vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + time, shouldAdvanceTime: true });
const statusOf = async (lake, key = "silver.it") => (await lake.status()).assets.find((each) => each.key === key);
const ran = async (lake, options = {}) =>
  (await lake.materialize(options)).steps
    .filter(({ outcome }) => outcome !== "skipped")
    .map(({ asset, outcome }) => `${asset} ${outcome}`);
const warnings = async (lake) => (await lake.check()).warnings.map(({ message }) => message);

async function built(...assets) {
  const lake = await openLake(assets);
  expect((await lake.materialize()).status).toBe("succeeded");
  return lake;
}

test.each([
  ["body", over("from raw where current_date > '2000-01-01'")],
  ["check", over("from raw", { checks: { past: { expect: "current_date > '2000-01-01'", otherwise: "quarantine" } } })],
])("today's date in a %s makes it stale once the day has passed", async (_, asset) => {
  const lake = await built(asset, gold("below", { deps: { asset }, columns, sql: "from asset" }));
  expect(await warnings(lake)).toEqual([]);
  expect(await statusOf(lake)).toMatchObject({ state: "current" });
  pass(DAY);
  expect(await statusOf(lake)).toMatchObject({ state: "stale", reasons: [{ kind: "clock" }] });
  expect((await statusOf(lake, "gold.below")).state).toBe("stale");
  expect(await ran(lake)).toEqual(["silver.it unchanged"]);
  expect(await ran(lake)).toEqual([]);
});

test("a new day runs neither an append nor a built bronze partition", async () => {
  const sql = "select day(current_date)::int id";
  const sides = bronze("sides", { columns, sql, partitions: values({ column: "side", keys: ["a"] }) });
  const lake = await built(over(`${sql} from raw`, { write: "append" }), sides);
  pass(DAY);
  expect(await ran(lake)).toEqual([]);
  expect(await statusOf(lake)).toMatchObject({ state: "current", observed: false });
  expect(await warnings(lake)).toHaveLength(2);
});

test("the time is not observed, and --refresh and lateness run it again", async () => {
  const asset = silver("it", {
    deps: { raw },
    columns: { at: t.timestamp() },
    sql: "select now() as at",
    freshness: { maxAge: "1h" },
  });
  const lake = await built(asset);
  expect(await statusOf(lake)).toMatchObject({ state: "current", observed: false });
  expect(await warnings(lake)).toEqual([
    expect.stringMatching(/silver.it: its SQL reads now\(\).*--refresh.*volatile/),
  ]);
  expect(await ran(lake)).toEqual([]);
  expect(await ran(lake, { refresh: true })).toContain("silver.it written");
  pass(DAY);
  expect(await ran(lake)).toContain("silver.it written");
});

test("what feeds only a volatile column does not count", async () => {
  const stamps = { ...columns, at: t.timestamp().volatile(), day: t.date().volatile() };
  const lake = await built(over("select id, now() as at, current_date as day from raw", { columns: stamps }));
  pass(DAY);
  expect(await statusOf(lake)).not.toHaveProperty("observed");
  expect(await warnings(lake)).toEqual([]);
  expect(await ran(lake, { refresh: true })).toEqual(["bronze.raw unchanged"]);
});

test("a file named in SQL is observed by its content", async () => {
  const folder = tempFolder({ "fees (1).csv": "id\n1\n" });
  const asset = over(`from raw join '${folder}/fees*.csv' using (id)`);
  const lake = await built(asset);
  expect(await statusOf(lake)).toMatchObject({ state: "current", observed: true });
  utimesSync(join(folder, "fees (1).csv"), new Date(), new Date(Date.now() + 5000));
  expect(await ran(lake)).toEqual([]);

  for (const [name, id, ids] of [
    ["fees (1).csv", 2, [2]],
    ["fees2.csv", 3, [2, 3]],
  ] as const) {
    writeFiles(folder, { [name]: `id\n${id}\n` });
    expect(await statusOf(lake)).toMatchObject({ state: "stale", reasons: [{ kind: "source" }] });
    expect(await lake.verify()).toEqual({ ok: true, problems: [] });
    expect(await ran(lake, { observe: false })).toEqual([]);
    expect(await ran(lake)).toEqual(["silver.it written"]);
    expect((await lake.read(asset)).map((row) => row.id).sort()).toEqual(ids);
  }
});

test("a relative name starts beside the config", async () => {
  const folder = tempFolder({
    "project/fees.csv": "id\n1\n",
    "project/medallion.config.ts": `import { bronze, defineConfig, t } from "medallion";
      export default defineConfig({ assets: [bronze("fees", { columns: { id: t.int() }, sql: "from fees.csv" })] });`,
  });
  const run = (command: string) => cli(folder, [command, "--json", "--config", "project/medallion.config.ts"]);
  await run("materialize");
  writeFiles(folder, { "project/fees.csv": "id\n2\n" });
  expect((await run("status")).json().assets).toMatchObject([{ state: "stale" }]);
});

test("an append of a file is made once for each content, under --refresh too", async () => {
  const folder = tempFolder({ "in.csv": "id\n1\n" });
  const log = bronze("log", { columns, write: "append", sql: `from '${folder}/in.csv'` });
  const lake = await built(log);
  await lake.materialize({ refresh: true });
  writeFiles(folder, { "in.csv": "id\n2\n" });
  await lake.materialize({ refresh: true });
  expect((await lake.read(log)).map(({ id }) => id).sort()).toEqual([1, 2]);
});

test("a computed name is as the time", async () => {
  const folder = tempFolder({ "in.csv": "id\n1\n" });
  const asset = over(`from read_csv('${folder}/' || 'in.csv')`);
  const lake = await built(asset);
  expect(await warnings(lake)).toEqual([expect.stringContaining("read_csv() of a computed name")]);
  writeFiles(folder, { "in.csv": "id\n2\n" });
  await lake.materialize({ refresh: true });
  expect(await lake.read(asset)).toEqual([{ id: 2 }]);
});

test("entries with no token or day run no irreplaceable table, and later changes show", async () => {
  const folder = tempFolder({ "in.csv": "id\n1\n" });
  const sql = `from '${folder}/in.csv' where current_date > '2000-01-01'`;
  const assets = [
    bronze("log", { columns, write: "append", sql }),
    bronze("kept", { columns, write: { merge: ["id"] }, sql }),
  ];
  const first = await openLake(assets, { lake: tempFolder() });
  await first.materialize();
  await first.close();
  for (const name of await namesAt(first.path)) {
    const path = join(first.path, name);
    if (/_medallion|_cache/.test(name)) await filesAt(first.path).remove(name);
    else if (name.endsWith(".json"))
      writeFileSync(path, readFileSync(path, "utf8").replace(/"(files|day)":"[^"]*",/g, ""));
  }
  utimesSync(join(folder, "in.csv"), new Date(), new Date(Date.now() + 5000));
  pass(DAY);

  const lake = await openLake(assets, { lake: first.path });
  expect((await lake.status()).assets).toMatchObject([
    { state: "current", observed: false },
    { state: "current", observed: false },
  ]);
  expect(await ran(lake)).toEqual([]);
  writeFiles(folder, { "in.csv": "id\n2\n" });
  expect((await ran(lake)).sort()).toEqual(["bronze.kept written", "bronze.log written"]);
});

test("status does not start DuckDB for queries that a run has seen", async () => {
  const assets = [over("from raw where current_date > '2000-01-01'")];
  const first = await built(...assets);
  await first.close();
  pass(DAY);
  const acquire = vi.spyOn(Engine.prototype, "acquire");
  expect((await statusOf(await openLake(assets, { lake: first.path }))).state).toBe("stale");
  expect(acquire).not.toHaveBeenCalled();
  await statusOf(await openLake([over("from raw")], { lake: first.path }));
  expect(acquire).toHaveBeenCalled();
});

test("check warns of a result that varies where that matters, and its advice makes it steady", async () => {
  const amounts = bronze("amounts", {
    columns: { id: t.int(), x: t.double() },
    params: { turn: t.int().default(0) },
    sql: "select (range % 3)::int id, 1 / (range + 1) x from range(3000) order by hash(range + $turn)",
  });
  const totals = (total: string, all: string, write?) =>
    silver("totals", {
      deps: { amounts },
      write,
      columns: { id: t.int(), total: t.double(), xs: t.array(t.double()) },
      sql: `select id, ${total} total, ${all} xs from amounts group by id`,
    });
  const loose = totals("sum(x)", "list(x)");
  expect(await warnings(await openLake([loose]))).toEqual([]);
  const reader = gold("reader", { deps: { loose }, columns, sql: "select id from loose" });
  expect(await warnings(await openLake([reader]))).toEqual([
    expect.stringMatching(/sum\(\) of doubles, in column total, .*gold.reader is built again.*sum\(x order by x\)/),
    expect.stringMatching(/list\(\) with no order, in column xs, .*list\(x order by x\)/),
  ]);

  const history = { history: ["id"] };
  for (const [total, all, warned, versions] of [
    ["sum(x)", "list(x)", 2, 6],
    ["sum(x order by x)", "list(x order by x)", 0, 3],
    ["sum(x::decimal(18, 2))", "list(x order by x)", 0, 3],
  ] as const) {
    const asset = totals(total, all, history);
    const lake = await built(asset);
    expect(await warnings(lake)).toHaveLength(warned);
    await lake.materialize({ select: "bronze.amounts", params: { turn: 1 }, fromScratch: true });
    await lake.materialize({ params: { turn: 1 } });
    expect(await lake.read(asset)).toHaveLength(versions);
  }
});
