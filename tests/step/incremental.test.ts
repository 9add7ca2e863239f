import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bronze, gold, silver, t, values } from "medallion";
import { describe, expect, test } from "vitest";
import { cli, openLake, tempFolder } from "../support/lake.js";

const LINE = { id: t.int(), at: t.timestamp(), customer: t.int().nullable(), amount: t.decimal(9, 2) };
const CUSTOMER = { id: t.bigint(), region: t.string().nullable(), note: t.string() };
const line = (id, day, customer, amount) => ({
  id,
  at: `2024-01-${10 + day}T12:00:00Z`,
  customer,
  amount: `${amount}`,
});

/** Two sources that a test edits, an asset over them, and its twin, which is always built in full. */
async function shop(options, { write = { merge: ["id"], deleteMissing: true }, config = {} } = {}) {
  const given = {
    lines: [line(1, 1, 1, 5), line(2, 1, 2, 7), line(3, 2, null, 9), line(4, 2, 1, -1)],
    customers: [
      { id: 1n, region: "north", note: "a" },
      { id: 2n, region: null, note: "b" },
    ],
  };
  const source = (name, columns, mode) =>
    bronze(name, { columns, write: mode, observe: () => given[name], run: () => given[name] });
  const deps = { lines: source("lines", LINE, write), customers: source("customers", CUSTOMER, "overwrite") };
  const assets = [
    silver("quick", { deps, incremental: "require", ...options }),
    silver("twin", { deps, ...options, incremental: false }),
  ];
  const lake = await openLake(assets, config);
  const rowsOf = (table) => lake.query(`from ${table} order by all`);
  const run = async (changes = {}) => {
    Object.assign(given, changes);
    const { steps } = await lake.materialize();
    const [quick, twin] = ["silver.quick", "silver.twin"].map((key) => steps.find(({ asset }) => asset === key));
    expect(await rowsOf("silver.quick")).toEqual(await rowsOf("silver.twin"));
    if (twin.quarantined > 0 || quick.quarantined > 0)
      expect(await rowsOf("quarantine.silver_quick")).toEqual(await rowsOf("quarantine.silver_twin"));
    const verdicts = (step) => step.checks?.map(({ name, failedRows }) => [name, failedRows]);
    if (quick.outcome !== "skipped") {
      expect([quick.rows, quick.quarantined, verdicts(quick)]).toEqual([twin.rows, twin.quarantined, verdicts(twin)]);
      expect(quick.outcome).toBe(twin.outcome);
    }
    return quick;
  };
  expect(await run()).toMatchObject({ method: "full", whyFull: "It is the first build." });
  const add = (...more) => run({ lines: [...given.lines, ...more] });
  const correct = (row) => run({ lines: given.lines.map((each) => (each.id === row.id ? row : each)) });
  const move = (change) => run({ customers: given.customers.map((each) => ({ ...each, ...change })) });
  return { lake, assets, given, run, add, correct, move };
}

const JOINED = "from lines l join customers c on l.customer = c.id";

test.each([
  [`select l.id, region, amount ${JOINED}`, "append", "key", "key"],
  ["select l.id, customer, region from lines l left join customers c on customer = c.id", "append", "key", "key"],
  ["select l.id, region from lines l left join customers c on customer = c.id", "append", "key", undefined],
  [`select region, count(*) n, sum(amount) s, max(amount) m ${JOINED} group by all`, "fold", "key", "key"],
  [`select "at"::date d, region, count(distinct amount) n ${JOINED} group by all`, "key", "key", "key"],
  [`select count(*) n, min(region) r, sum(customer) s ${JOINED}`, "fold", undefined, undefined],
  [
    `select l.*, region ${JOINED} qualify rank() over (partition by region order by amount) = 1`,
    undefined,
    undefined,
    "key",
  ],
  [
    `select id, u from lines, unnest([id, customer]) t(u) union all select id, length(region) from customers`,
    "append",
    "key",
    "key",
  ],
  [
    `select id from (select customer id from lines) full join (select id, region from customers) using (id) where region is distinct from 'x'`,
    "key",
    "key",
    "key",
  ],
  [
    `select id from customers c where region <> 'x' and not exists (from lines where customer = c.id and amount > 20)`,
    "key",
    "key",
    "key",
  ],
  [`select l.id, region ${JOINED} order by l.id, customer limit 2`, undefined, undefined, undefined],
])("%s", async (sql, added, corrected, moved) => {
  const { add, correct, move } = await shop({ sql });
  const results = [await add(line(5, 2, 2, 30)), await correct(line(1, 3, 2, 6)), await move({ region: "south" })];
  expect(
    results.map(
      ({ incrementalBy, whyFull }) => incrementalBy ?? (whyFull?.startsWith("Its query") ? undefined : whyFull),
    ),
  ).toEqual([added, corrected, moved]);
});

test("a change that the query does not read is skipped, and leaves the asset current", async () => {
  const { lake, move } = await shop({
    sql: `with c as (from customers) select l.id, region from lines l join c on customer = c.id`,
  });
  expect(await move({ note: "other" })).toMatchObject({ outcome: "skipped", method: "incremental", rows: 3 });
  expect((await lake.plan()).steps).toEqual([]);
});

describe("checks", () => {
  const sql = `select l.id, customer, amount ${JOINED}`;

  test("count over the whole partition, and a mended row leaves the quarantine", async () => {
    const checks = {
      positive: { expect: "amount > 0", otherwise: "quarantine" },
      small: { expect: "amount between 0 and 6", otherwise: "warn" },
      once: { unique: ["customer"], otherwise: "warn" },
    };
    const { add, correct } = await shop({ sql, checks });
    expect(await add(line(5, 3, 1, -2), line(6, 3, 1, 8))).toMatchObject({ incrementalBy: "append", quarantined: 2 });
    expect(await correct(line(4, 2, 1, 1))).toMatchObject({ incrementalBy: "key", quarantined: 1 });
  });

  test("refuse a new row that repeats a stored key, or that takes the quarantine over its share", async () => {
    const checks = {
      once: { unique: ["amount"] },
      positive: { expect: "amount > 0", otherwise: "quarantine", maxQuarantined: 0.45 },
    };
    const { lake, given, add } = await shop({ sql, checks });
    const first = given.lines;
    // All the new rows are set aside, but only two of the partition's five.
    expect(await add(line(5, 3, 1, 1))).toMatchObject({ incrementalBy: "append" });
    expect(await add(line(6, 3, 1, -2))).toMatchObject({ incrementalBy: "append" });
    for (const [row, message] of [
      [line(7, 3, 1, 5), /"once" failed/],
      [line(7, 3, 1, -3), /3 of 6 rows/],
    ]) {
      given.lines = [...first, line(5, 3, 1, 1), line(6, 3, 1, -2), row];
      const { steps } = await lake.materialize();
      expect(steps.find(({ asset }) => asset === "silver.quick").error.message).toMatch(message);
    }
  });

  test("that read a changed column of an input build in full", async () => {
    const checks = {
      known: { references: { column: "customer", in: "customers", key: "id" }, otherwise: "quarantine" },
    };
    const { given, run, move } = await shop({ sql: "select id, customer from lines", checks });
    expect(await move({ region: "south" })).toMatchObject({ outcome: "skipped" });
    expect(await run({ customers: given.customers.slice(1) })).toMatchObject({
      whyFull: "A check reads bronze.customers, which changed.",
      quarantined: 2,
    });
  });
});

test("small tables are built in full unless incremental is required, and the option is not code", async () => {
  const { lake, assets, given, add } = await shop({ sql: "from lines", incremental: undefined });
  expect((await add(line(5, 3, 1, 1))).whyFull).toMatch(/so small/);
  const deps = Object.fromEntries(assets[0].inputs.map(({ alias, asset }) => [alias, asset]));
  const again = await openLake([silver("quick", { deps, sql: "from lines", incremental: "require" })], {
    lake: lake.path,
  });
  expect((await again.plan()).steps).toEqual([]);
  given.lines = [...given.lines, line(6, 3, 1, 1)];
  expect((await again.materialize()).steps.at(-1)).toMatchObject({ incrementalBy: "append", rows: 6 });
  expect((await again.materialize({ select: "silver.quick", force: true })).steps[0].whyFull).toMatch(/forced/);
});

test("many runs leave few files, and a reader takes their joining for no change", async () => {
  let day = 0;
  const lines = bronze("lines", {
    columns: LINE,
    write: "append",
    observe: () => day,
    run: () => [line(day, day, 1, 1)],
  });
  const sales = silver("sales", { deps: { lines }, sql: "from lines", incremental: "require" });
  const total = gold("total", { deps: { sales }, sql: "select count(*) n from sales", incremental: "require" });
  const lake = await openLake([total]);
  await lake.materialize();
  for (day = 1; day <= 17; day++) {
    const { steps } = await lake.materialize();
    expect(steps.map(({ incrementalBy }) => incrementalBy)).toEqual([undefined, "append", "fold"]);
  }
  expect(await lake.query("from gold.total")).toEqual([{ n: "18" }]);
  expect((await lake.optimize({ select: "silver.sales", dryRun: true })).tables[0].filesRemoved).toBe(3);
});

test("files that hold no touched key are never opened, and one that is gone means a full build", async () => {
  const path = tempFolder();
  const sql = `select "at"::date d, count(distinct customer) n from lines group by all`;
  const { lake, given, run } = await shop({ sql }, { write: "append", config: { lake: path } });
  const folder = join(path, "bronze", "lines");
  const [first] = readdirSync(folder).filter((name) => name.endsWith(".parquet"));
  await run({ lines: [line(5, 5, 1, 1)] });
  rmSync(join(folder, first));
  const refresh = async (row) => {
    given.lines = [row];
    return (await lake.materialize({ select: ["bronze.lines", "silver.quick"] })).steps.at(-1);
  };
  expect(await refresh(line(6, 5, 2, 1))).toMatchObject({ incrementalBy: "key", rows: 3 });
  expect((await refresh(line(7, 1, 2, 1))).outcome).toBe("failed");
});

test("a slice that gains and loses partitions is followed", async () => {
  const path = tempFolder();
  const build = async (names) => {
    const shops = bronze("shops", {
      partitions: values({ column: "shop", keys: names }),
      columns: { n: t.int() },
      run: () => [{ n: 1 }],
    });
    const all = silver("listed", { deps: { shops }, sql: "from shops", incremental: "require" });
    const lake = await openLake([all], { lake: path });
    const { incrementalBy } = (await lake.materialize()).steps.at(-1);
    return [
      incrementalBy,
      (await lake.query("select shop from silver.listed order by all")).map(({ shop }) => shop).join(""),
    ];
  };
  await build(["a", "c"]);
  expect(await build(["a", "b", "c"])).toEqual(["append", "abc"]);
  expect(await build(["a", "c", "d"])).toEqual(["key", "acd"]);
  expect(await build(["a", "c", "d", "e"])).toEqual(["append", "acde"]);
});

test("check tells the methods, and fails a required one that cannot be", async () => {
  const folder = tempFolder({
    "medallion.config.ts": `import { bronze, defineConfig, silver, t } from "medallion";
      const raw = bronze("raw", { columns: { k: t.int() }, run: () => [] });
      export default defineConfig({ assets: [
        silver("counts", { deps: { raw }, sql: "select k, count(*) n from raw group by k" }),
        silver("top", { deps: { raw }, sql: "from raw order by k limit 3", incremental: "require" }),
      ] });`,
  });
  const { status, stdout } = await cli(folder, ["check", "silver.counts", "silver.top"]);
  expect(status).toBe(2);
  expect(stdout).toContain("incremental silver.counts: It follows any change in raw, by fold or key.");
  expect(stdout).toMatch(/error \[DEFINITION_INVALID\] silver.top: it has incremental: "require".* has a limit/);
});
