import { rmSync } from "node:fs";
import { join } from "node:path";
import { bronze, daily, fromTable, gold, open, silver, t } from "medallion";
import { testAsset } from "medallion/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Engine } from "../../runtime/engines/duckdb/engine.js";
import { cli, openLake, tempFolder, writeFiles } from "../support/lake.js";
import { build, days, failure, feed, run } from "../support/projects.js";

const ORDER = { id: t.int(), amount: t.decimal(10, 2) };
const ORDERS = [
  { id: 1, amount: "2.50" },
  { id: 2, amount: "4.00" },
];
const orders = (columns = {}) => feed("raw", ORDERS, { columns: { ...ORDER, ...columns } }).asset;

async function typesOf(lake, key) {
  const described = await lake.query(`select column_name, column_type from (describe from ${key})`);
  return Object.fromEntries(described.map(Object.values));
}

const statesOf = async (lake) => Object.fromEntries((await lake.status()).assets.map(({ key, state }) => [key, state]));
const errorsOf = async (lake) => (await lake.check()).errors.map(({ code, message }) => `${code} ${message}`);

function chain(raw) {
  const all = silver("everything", { deps: { raw }, sql: "select *, amount * 2 as twice from raw" });
  const copy = gold("copy", { deps: { all }, sql: 'from "all"' });
  const total = gold("total", { deps: { all }, sql: 'select sum(id) as ids from "all"' });
  return [copy, total];
}

describe("a sql asset with no columns", () => {
  test("takes them from its query, and passes them on before any table exists", async () => {
    const [copy, total] = chain(orders());
    const lake = await openLake([copy, total]);
    expect(await lake.check()).toMatchObject({ ok: true, warnings: [] });
    expect(JSON.stringify(await lake.lineage("gold.copy.twice"))).toContain('"asset":"bronze.raw","column":"amount"');
    await build(lake);
    expect(await typesOf(lake, "gold.copy")).toEqual({
      id: "INTEGER",
      amount: "DECIMAL(10,2)",
      twice: "DECIMAL(18,2)",
    });
    expect(await lake.read(copy)).toContainEqual({ id: 1, amount: "2.50", twice: "5.00" });
    expect(await lake.read(total)).toEqual([{ ids: 3n }]);
    expect(await run(lake)).toEqual({});
    expect(await lake.verify()).toMatchObject({ ok: true });
  });

  test("is judged by a status that does not start DuckDB", async () => {
    const { path, ...lake } = await openLake(chain(orders()));
    await build(lake);
    const acquire = vi.spyOn(Engine.prototype, "acquire");
    const states = await statesOf(await openLake(chain(orders()), { lake: path }));
    expect(new Set(Object.values(states))).toEqual(new Set(["current"]));
    expect(acquire).not.toHaveBeenCalled();
    acquire.mockRestore();
    rmSync(join(path, "_cache"), { recursive: true, force: true });
    expect(await statesOf(await openLake(chain(orders()), { lake: path }))).toEqual(states);
  });

  test("is stale for a new column upstream only if it takes that column", async () => {
    const declare = (raw) => [
      silver("star", { deps: { raw }, sql: "from raw" }),
      silver("named", { deps: { raw }, sql: "select id from raw" }),
    ];
    const source = feed("raw", ORDERS, { columns: ORDER, write: "append" });
    const first = await openLake(declare(source.asset));
    await build(first);
    const wider = source.declare({ columns: { ...ORDER, note: t.string().nullable() } });
    const lake = await openLake(declare(wider), { lake: first.path });
    expect(await statesOf(lake)).toEqual({
      "bronze.raw": "current",
      "silver.star": "stale",
      "silver.named": "current",
    });
    expect(await run(lake)).toEqual({ "silver.star": "written" });
    expect(await typesOf(lake, "silver.star")).toHaveProperty("note");
  });

  test("is read by a body, and gives partition keys", async () => {
    const clean = silver("clean", { deps: { raw: orders() }, sql: "from raw" });
    const each = gold("each", {
      deps: { clean },
      partitions: fromTable({ column: "key", asset: clean, key: "id" }),
      columns: { amount: t.decimal(10, 2) },
      run: async ({ deps, partition }) =>
        (await deps.clean.all()).filter(({ id }) => String(id) === partition.key).map(({ amount }) => ({ amount })),
    });
    const lake = await openLake([each]);
    await build(lake);
    expect(await lake.query("from gold.each order by key")).toEqual([
      { amount: "2.50", key: "1" },
      { amount: "4.00", key: "2" },
    ]);
  });

  test("has other columns on a branch than on main, until it is promoted", async () => {
    const main = await openLake(chain(orders()));
    await build(main);
    const edited = await open(
      { assets: chain(orders({ note: t.string().nullable() })), lake: main.path },
      { branch: "b" },
    );
    onTestFinished(() => edited.close());
    await build(edited);
    const { assets } = await edited.diffBranch();
    expect(assets.find(({ asset }) => asset === "gold.copy").columns).toEqual([
      { name: "note", from: null, to: "string?" },
    ]);
    expect(await run(main)).toEqual({});
    await edited.promote("b");
    expect(await typesOf(main, "gold.copy")).toHaveProperty("note");
  });

  test("follows the table of an external asset that declares none", async () => {
    const source = (more = {}) => orders({ share: t.float().nullable(), ...more });
    const theirs = await openLake([source()]);
    await build(theirs);
    const ext = bronze("ext", { external: `${theirs.path}/bronze/raw` });
    const lake = await openLake([silver("copy", { deps: { ext }, sql: "from ext" })]);
    await build(lake);
    await build(await openLake([source({ note: t.string().nullable() })], { lake: theirs.path }));
    await build(lake);
    expect(await typesOf(lake, "silver.copy")).toHaveProperty("note");
  });

  test("fails where a parameter's value gives other columns", async () => {
    const sql = "select round(amount, $places) as amount from raw";
    const rounded = silver("rounded", { deps: { raw: orders() }, params: { places: t.int().default(2) }, sql });
    expect(await failure(await openLake([rounded]))).toMatch(
      /COLUMN_MISMATCH .*decimal\(10,2\) in place of.*declare them/,
    );
  });

  test("has the types that its parameters give, and leaves the partition column to Medallion", async () => {
    const raw = feed("raw", { "2024-01-01": ORDERS }, { columns: ORDER, partitions: days("2024-01-02") }).asset;
    const priced = silver("priced", {
      deps: { raw },
      partitions: days("2024-01-02"),
      params: { rate: t.decimal(4, 2).default("1.10"), unit: t.string().default("month") },
      sql: "select *, amount * $rate as gross, 'd' || $partition as label, date_trunc($unit, $partition_start) as since from raw",
    });
    const lake = await openLake([priced]);
    await build(lake);
    expect((await lake.read(priced))[0]).toMatchObject({ gross: "2.7500", label: "d2024-01-01", day: "2024-01-01" });
  });

  test("is tested with inline rows for dependencies that declare none either", async () => {
    const [, total] = chain(orders());
    expect((await testAsset(total, { deps: { all: [{ id: 4 }, { id: 5 }] } })).rows).toEqual([{ ids: 9n }]);
    await expect(testAsset(total, { deps: { all: [{ di: 4 }] } })).rejects.toThrow('"di"');
  });
});

describe("a table that accumulates", () => {
  test.each([["append"], ["append-new"], [{ merge: ["id"] }], [{ history: ["id"] }], ["ignore"], ["error"]])(
    "with %j is widened, and refuses to lose a column",
    async (write) => {
      const raw = orders();
      const { path } = await openLake([]);
      const withSql = (sql) => openLake([silver("kept", { deps: { raw }, write, sql })], { lake: path });
      const editOf = async (lake) => (await lake.status()).assets.at(-1).edit;
      await build(await withSql("from raw"));
      expect(await editOf(await withSql("select id::bigint as id, amount from raw"))).toMatchObject({
        result: "migrate",
      });
      const narrower = await withSql("select id from raw");
      expect(await failure(narrower)).toMatch(/SCHEMA_CHANGED .*"amount".*2 stored rows/);
      const broken = await withSql("select nope from raw");
      expect(JSON.stringify(await broken.status())).toMatch(/its columns cannot be inferred: .*nope/);
      expect(JSON.stringify(await broken.status())).not.toMatch(/from-scratch/);
      expect(await failure(broken, { select: "silver.kept", fromScratch: true })).toMatch(/SQL_INVALID .*nope/);
      expect(await broken.query("select id, amount from silver.kept order by id")).toEqual(ORDERS);
      expect(await run(await withSql("from raw"))).toEqual({});
    },
  );
});

describe("a result that Delta has no type for", () => {
  test("is stored exactly", async () => {
    const sql = `select 18446744073709551615::ubigint as big, 4294967295::uinteger as wide, sum(9007199254740993) as total,
      '6f1e5c1a-0000-4000-8000-000000000001'::uuid as id, time '10:11:12.5' as clock, null as blank, 'b'::enum('a', 'b') as pick,
      '2024-01-01 10:00:00.123456'::timestamp_ns as fine, [{'n': 1::hugeint}] as nested, map {'k': [1, 2]::int[2]} as pairs`;
    const odd = bronze("odd", { sql });
    const lake = await openLake([odd]);
    await build(lake);
    expect(await lake.read(odd)).toMatchObject([
      {
        big: "18446744073709551615",
        wide: 4294967295n,
        total: 9007199254740993n,
        id: "6f1e5c1a-0000-4000-8000-000000000001",
        clock: "10:11:12.5",
        blank: null,
        pick: "b",
        fine: expect.stringContaining("10:00:00.123456"),
        nested: [{ n: 1n }],
      },
    ]);
  });

  test.each([
    ["select 9223372036854775808::hugeint as x", /VALUE_INVALID .*9223372036854775808/],
    ["select '2024-01-01 10:00:00.123456789'::timestamp_ns as x", /VALUE_INVALID .*123456789/],
    ["select union_value(n := 1) as x", /COLUMN_MISMATCH .*"x" as UNION.*Cast it/],
    ["select [(1, 2)] as x", /COLUMN_MISMATCH .*a name for each field/],
    ["select count(*) from range(3)", /COLUMN_MISMATCH .*no name: count_star\(\)/],
    ["select * from range(2) a(id) join range(2) b(id) on a.id = b.id", /COLUMN_MISMATCH .*two columns named "id"/],
    ["from read_csv('a' || '.csv')", /COLUMN_MISMATCH .*computed name.*Declare them/],
  ])("or fails clearly: %s", async (sql, message) => {
    expect(await failure(await openLake([bronze("odd", { sql })]))).toMatch(message);
  });
});

test("check finds the names that the query does not give, and goes on to other assets", async () => {
  const raw = orders();
  const lake = await openLake([
    silver("keyed", { deps: { raw }, write: { merge: ["di"] }, sql: "from raw" }),
    silver("checked", { deps: { raw }, checks: { once: { unique: ["amuont"] } }, sql: "from raw" }),
    silver("fine", { deps: { raw }, sql: "select id, id as id_1 from raw" }),
  ]);
  expect(await errorsOf(lake)).toEqual([
    expect.stringMatching(/^DEFINITION_INVALID silver.keyed: merge names "di"/),
    expect.stringMatching(/^DEFINITION_INVALID silver.checked: .*"amuont".*amount/),
  ]);
  expect(await run(lake)).toMatchObject({ "silver.keyed": "DEFINITION_INVALID", "silver.fine": "written" });
});

test("checks of every kind are held to the inferred columns", async () => {
  const clean = silver("clean", {
    deps: { raw: orders() },
    checks: {
      listed: { oneOf: { column: "id", values: [1] }, otherwise: "quarantine" },
      small: { sql: "from staged where amount > 3" },
    },
    sql: "from raw",
  });
  const wrong = silver("wrong", {
    deps: { clean },
    checks: { listed: { oneOf: { column: "id", values: ["a"] } } },
    sql: "from clean",
  });
  const keyed = silver("keyed", {
    partitions: fromTable({ column: "key", asset: clean, key: "di" }),
    sql: "select $partition as copy",
  });
  const checks = { across: { deps: { clean }, sql: "from clean where amuont < 0" } };
  expect(await errorsOf(await openLake([wrong, keyed], { checks }))).toEqual([
    expect.stringMatching(/silver.wrong: check "listed" lists 'a'/),
    expect.stringMatching(/silver.keyed: fromTable\(\)'s key names "di"/),
    expect.stringMatching(/across.*"amuont"/),
  ]);
  const lake = await openLake([clean]);
  await build(lake);
  expect(await lake.read(clean)).toEqual([ORDERS[0]]);
});

test("a query that reads a file follows the file's columns", async () => {
  const folder = tempFolder();
  const raw = bronze("raw", { sql: `from '${join(folder, "a.csv")}'` });
  const copy = silver("copy", { deps: { raw }, sql: "from raw" });
  const lake = await openLake([copy]);
  expect(await run(lake)).toEqual({ "bronze.raw": "SQL_INVALID", "silver.copy": "blocked" });
  writeFiles(folder, { "a.csv": "id\n1\n" });
  await build(lake);
  writeFiles(folder, { "a.csv": "id,name\n1,Ada\n" });
  await build(lake);
  expect(await lake.read(copy)).toEqual([{ id: 1n, name: "Ada" }]);
});

test("a reader is not built under columns that a file gained after its asset was", async () => {
  const folder = tempFolder({ "a.csv": "id\n1\n" });
  const raw = bronze("raw", { sql: `from '${join(folder, "a.csv")}'` });
  const meddler = silver("meddler", {
    deps: { raw },
    columns: { id: t.int() },
    run: () => {
      writeFiles(folder, { "a.csv": "id,name\n1,Ada\n" });
      return [];
    },
  });
  const copy = silver("copy", { deps: { raw, meddler }, write: "append", sql: "from raw" });
  const lake = await openLake([copy]);
  expect(await run(lake)).toMatchObject({ "bronze.raw": "written", "silver.copy": "CODE_MISMATCH" });
  await build(lake);
  expect(await lake.read(copy)).toEqual([{ id: 1n, name: "Ada" }]);
});

test("what infer prints is a declaration under which the asset stays current", async () => {
  const config = (columns) => `import { bronze, defineConfig, t } from "medallion";
    export default defineConfig({ assets: [bronze("odd", { ${columns}
      sql: \`select 1.5 as "a b", [{'n': 1}] as nested, map {'k': current_timestamp} as pairs\` })] });`;
  const folder = tempFolder({ "medallion.config.ts": config("") });
  expect((await cli(folder, ["materialize"])).status).toBe(0);
  const { stdout } = await cli(folder, ["infer", "bronze.odd"]);
  expect(stdout).toContain('"a b": t.decimal(2, 1).nullable(),');
  writeFiles(folder, { "medallion.config.ts": config(stdout) });
  expect((await cli(folder, ["status", "--json"])).json().assets).toMatchObject([{ state: "current" }]);
});

test("a query may read self or earlier where their columns follow from its inputs", async () => {
  const raw = orders();
  const sql = "from raw where id > (select coalesce(max(id), 0) from self)";
  const partitions = daily({ column: "day", start: "2024-01-01", end: "2024-01-03" });
  const counted = silver("counted", { deps: { raw }, partitions, sql: "select count(*) as days_before from earlier" });
  const lake = await openLake([
    silver("newer", { deps: { raw }, write: "append", sql }),
    counted,
    silver("running", { deps: { raw }, sql: "select max(total) + 1 as total from self" }),
  ]);
  expect(await errorsOf(lake)).toEqual([
    expect.stringMatching(/silver.running: it reads its own table.*Declare its columns/),
  ]);
  await build(lake, { select: ["silver.newer", "silver.counted"] });
  expect(await lake.read(counted)).toContainEqual({ days_before: 1n, day: "2024-01-02" });
});

test("a Spark asset has to declare its columns", () => {
  expect(() => bronze("big", { engine: "spark", sql: "select 1 as id" })).toThrow("Declare them");
});

describe("a derived, partitioned overwrite whose inferred columns no longer fit its table", () => {
  async function edited(sql, end = "2024-01-02") {
    const partitions = days("2024-01-02");
    const raw = feed("raw", { "2024-01-01": ORDERS, "2024-01-02": ORDERS }, { columns: ORDER, partitions }).asset;
    const declare = (sql, partitions) => {
      const clean = silver("clean", { deps: { raw }, partitions, sql });
      return [gold("copy", { deps: { clean }, partitions, sql: "from clean" })];
    };
    const first = await openLake(declare("from raw", partitions));
    await build(first);
    return openLake(declare(sql, days(end)), { lake: first.path });
  }

  test.each([
    ["select id from raw", { id: "INTEGER", day: "VARCHAR" }],
    ["select id::text as id, amount from raw", { id: "VARCHAR", amount: "DECIMAL(10,2)", day: "VARCHAR" }],
  ])("is built again, and so are its readers: %s", async (sql, types) => {
    const lake = await edited(sql);
    await build(lake);
    expect(await typesOf(lake, "gold.copy")).toEqual(types);
    expect(await lake.query("from gold.copy")).toHaveLength(4);
    expect(await run(lake)).toEqual({});
  });

  test.each([
    ["is not asked for", "select id from raw", "2024-01-02", { partitions: "2024-01-02" }],
    ["is no longer in the set", "select id from raw", "2024-01-01", {}],
    ["is read as self", "select id from raw union select id from self", "2024-01-02", {}],
  ])("is refused if a stored partition %s", async (_, sql, end, options) => {
    const lake = await edited(sql, end);
    expect(await failure(lake, options)).toMatch(/SCHEMA_CHANGED .*"amount" is no longer given by the query/);
    expect(await lake.query("select amount from silver.clean")).toHaveLength(4);
  });
});

test("the same columns in another order are a change, since a union takes them by position", async () => {
  const declare = (sql) => {
    const copy = silver("copy", { deps: { raw: bronze("raw", { sql }) }, sql: "from raw" });
    return [gold("both", { deps: { copy }, sql: "select 0 as p, 0 as q union all from copy" })];
  };
  const first = await openLake(declare("select 1 as x, 2 as y"));
  await build(first);
  const lake = await openLake(declare("select 2 as y, 1 as x"), { lake: first.path });
  await build(lake);
  expect(await lake.query("from gold.both where p > 0")).toEqual([{ p: 2, q: 1 }]);
});
