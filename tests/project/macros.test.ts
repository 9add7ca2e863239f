import { join } from "node:path";
import { bronze, defineConfig, files, silver, sqlFile, t } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, test } from "vitest";
import { openLake, tempFolder, writeFiles } from "../support/lake.js";
import { build, cells, failure, feed, ID, setClock, statusOf, verdicts } from "../support/projects.js";

const MACROS = `
  -- It calls one that comes later.
  create macro cents(x) as scaled(x, factor := 100);
  CREATE OR REPLACE TEMP FUNCTION "Scaled"(x, factor := 1) AS (x * factor)::int, (x, y, z) AS x + y + z;
  create macro total(x) as sum(x);
  create macro above(source, least) as table select id, (price) as price from query_table(source) where id > least;
  create macro is_sane(x) as x < 1000;`;

const orders = feed(
  "orders",
  [
    { id: 1, price: 2 },
    { id: 2, price: 3 },
  ],
  { columns: { ...ID, price: t.int() } },
).asset;
const over = (name, sql, options = {}) => silver(name, { deps: { orders }, sql, ...options });

test("a macro is code of just the assets that call it", async () => {
  const csv = join(tempFolder({ "a.csv": "id\n1\n" }), "a.csv");
  const assets = [
    over("scalar", "select price.CENTS() as n from orders"),
    over("tabled", "from above(orders, 1)"),
    over("quoted", "from query('select cents(1) as n')"),
    over("checked", "from orders", { checks: { sane: { expect: "is_sane(price)" } } }),
    over("none", "with cents(n) as (select 'cents(1)') select n as cents from cents as scaled(n) -- cents(1)"),
    bronze("computed", { columns: { ...ID, n: t.int() }, from: files(csv, { computed: { n: "cents(id)" } }) }),
  ];
  const lake = await openLake(assets, { macros: [MACROS] });
  expect(await lake.check()).toMatchObject({ errors: [], warnings: [] });
  await build(lake);
  expect(await cells(lake, "from silver.scalar union all select n from bronze.computed")).toEqual([100, 200, 300]);
  expect(await lake.verify()).toMatchObject({ ok: true });

  const edited = (from, to) => openLake(assets, { macros: [MACROS.replace(from, to)], lake: lake.path });
  const stale = async (from, to) =>
    Object.entries(await verdicts(await edited(from, to)))
      .flatMap(([key, state]) => (state === "current" ? [] : key))
      .sort();
  expect(await stale("x < 1000;", "x\n<1000; /* New. */ create macro unused() as 1")).toEqual([]);
  expect(await stale("x * factor", "x + factor")).toEqual(["bronze.computed", "silver.quoted", "silver.scalar"]);
  expect(await stale("id > least", "id >= least")).toEqual(["silver.tabled"]);
  expect(await failure(await edited("x < 1000", "x < 3"))).toMatch(/^CHECK_FAILED silver.checked/);
});

test("they serve in queries, reports and tests, and lineage sees through them", async () => {
  const sums = over("sums", "select total(cents(price)) as n from above('orders', 0)");
  const macros = [
    MACROS,
    "create macro dear() as table from bronze.orders where price > 2; create macro run(q) as table from query(q)",
  ];
  const reports = {
    r: { title: "R", blocks: [{ type: "figure", title: "F", sql: "select cents(price) from dear()" }] },
  };
  const lake = await openLake([sums], { macros, reports });
  expect(await lake.check()).toMatchObject({ errors: [], warnings: [] });
  await build(lake);
  expect(
    await cells(lake, "select cents(price) from dear() union all select id from above('bronze.orders', 1)"),
  ).toEqual([2, 300]);
  await expect(lake.query("from run('from duckdb_settings()')")).rejects.toThrow("cannot call query()");
  const { upstream } = await lake.lineage("silver.sums.n");
  expect(upstream.unknown.map(({ asset }) => asset)).toEqual(["bronze.orders"]);
  expect(upstream.edges.map(({ from, role }) => `${from.column} ${role}`).sort()).toEqual([
    "id filter",
    "price aggregate",
  ]);
  expect((await testAsset(sums, { deps: { orders: [{ id: 1, price: 7 }] }, macros })).rows).toEqual([{ n: 700n }]);
});

test("they serve in checks that are queries, and in checks across tables", async () => {
  const folder = tempFolder({ "check.sql": "from above(staged, 5);\n" });
  const checked = over("checked", "from orders", { checks: { few: { sql: sqlFile(join(folder, "check.sql")) } } });
  const checks = { sane: { deps: { orders }, sql: "from orders where not is_sane(price)" } };
  const lake = await openLake([checked], { macros: [MACROS], checks });
  await build(lake);
  expect(await lake.check()).toMatchObject({ errors: [], warnings: [] });
  const stricter = await openLake([checked], { macros: [MACROS.replace("1000", "3")], checks, lake: lake.path });
  await stricter.materialize();
  expect((await stricter.check()).warnings).toMatchObject([{ message: expect.stringContaining("it failed when") }]);

  const summed = over("summed", "from orders", { checks: { small: { expect: "total(price) < 9" } } });
  const { errors } = await (await openLake([summed], { macros: [MACROS] })).check();
  expect(errors).toMatchObject([{ message: expect.stringMatching(/aggregate.*sql/s) }]);
});

test("what a macro reads counts for its caller", async () => {
  setClock("2024-01-01T10:00:00Z");
  const folder = tempFolder({ "a.csv": "id\n1\n" });
  const macros = [
    `create macro day_of(instant := now()) as instant::date;
     create macro luck() as random();
     create macro loaded(path) as table from read_csv(path);
     create macro fixed() as table from loaded('${folder}/a.csv');
     create macro some_row(source) as table from query_table(source) limit 1`,
  ];
  const assets = [
    bronze("dated", { sql: "select day_of() as d" }),
    bronze("lucky", { sql: "select luck() as x" }),
    bronze("volatile", { columns: { ...ID, x: t.double().volatile() }, sql: "select 1 as id, luck() as x" }),
    bronze("filed", { sql: "from fixed()" }),
    over("any", "from some_row(orders)", { write: "append-new" }),
  ];
  const lake = await openLake(assets, { macros });
  expect((await lake.check()).warnings.map(({ asset }) => asset).sort()).toEqual(["bronze.lucky", "silver.any"]);
  await build(lake);
  expect(await statusOf(lake, "bronze.lucky")).toMatchObject({ observed: false });
  writeFiles(folder, { "a.csv": "id\n22\n" });
  setClock("2024-01-02T10:00:00Z");
  expect(await verdicts(lake)).toMatchObject({
    "bronze.dated": "clock",
    "bronze.filed": "source",
    "bronze.volatile": "current",
  });
});

test("two open projects do not see each other's", async () => {
  const asset = bronze("a", { sql: "select answer() as n" });
  const open = (...macros) => openLake([asset], { macros });
  const [one, two, none] = [
    await open("create macro answer() as 1"),
    await open("create macro answer() as random() * 0"),
    await open(),
  ];
  await Promise.all([build(one), build(two)]);
  expect([await cells(one, "from bronze.a"), await cells(two, "from bronze.a")]).toEqual([[1], [0]]);
  expect([(await one.check()).warnings.length, (await two.check()).warnings.length]).toEqual([0, 1]);
  expect(await failure(none)).toContain("answer does not exist");
  expect((await testAsset(asset, { macros: ["create macro answer() as 3"] })).rows).toEqual([{ n: 3 }]);
  await expect(testAsset(asset)).rejects.toThrow("answer does not exist");
});

test("a broken macro fails only its callers, at its place in the file", async () => {
  const folder = tempFolder({
    "m.sql":
      "create macro outer_one() as broken(1);\ncreate macro broken(x) as\n  x + nope;\ncreate macro named() as table from orders",
  });
  const assets = [
    over("caller", "select outer_one() as id", { columns: ID }),
    over("other", "select id as broken from orders"),
    over("table", "from named()"),
  ];
  const lake = await openLake(assets, { macros: [sqlFile(join(folder, "m.sql"))] });
  const steps = Object.fromEntries((await lake.materialize()).steps.map((step) => [step.asset, step.error]));
  expect(steps["silver.other"]).toBeUndefined();
  expect(steps["silver.caller"]).toMatchObject({
    code: "SQL_INVALID",
    message: expect.stringMatching(/in macro "broken".*nope/),
    at: { file: expect.stringMatching(/m\.sql$/), line: 3 },
    excerpt: expect.stringMatching(/^Line 3, column 7/),
  });
  expect(steps["silver.table"].message).toContain("query_table(source)");
  expect((await lake.check()).errors.map(({ asset }) => asset)).toEqual([
    "macro:broken",
    "silver.caller",
    "silver.table",
  ]);
});

test.each(["LOWER", "row_number", '"coalesce"', "ifnull", "read_csv"])("a macro cannot be named %s", async (name) => {
  const lake = await openLake([over("a", "from orders", { columns: ID })], {
    macros: [`create macro ${name}(x) as 1`],
  });
  await expect(lake.check()).rejects.toMatchObject({
    code: "CONFIG_INVALID",
    message: expect.stringContaining("Rename it"),
  });
  expect(await lake.materialize().catch((error) => ({ error }))).not.toMatchObject({ status: "succeeded" });
});

test.each([
  ["create macro a() as 1", "an array"],
  [["create table a as select 1"], "only statements such as"],
  [["create macro a() as 1; set threads = 1"], '"set threads = 1" is none'],
  [["create macro a as 1"], "needs a name, its parameters"],
  [["create macro s.a() as 1"], "cannot be in a schema"],
  [["create macro a() as 1\ncreate macro b() as 2"], "needs a semicolon"],
  [["create macro a() as 1", "create macro A() as 2"], "defined already"],
  [["create macro a() as b(); create macro b() as a()"], "a > b > a"],
])("macros of %j are refused", (macros, words) => {
  expect(() => defineConfig({ assets: [], macros })).toThrow(words);
});
