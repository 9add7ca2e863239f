import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { bronze, gold, open, silver, t, values } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { cli, filesAt, namesAt, openLake, tempFolder } from "../support/lake.js";

const columns = { id: t.int(), n: t.int() };
const raw = bronze("raw", { columns, sql: "select range::int id, range::int * 10 n from range(1, 4)" });
const doubled = silver("doubled", {
  deps: { raw },
  columns: { ...columns, at: t.timestamp().volatile() },
  sql: "select id, n * 2 n, now() as at from raw",
  checks: { positive: { expect: "n > 0" }, one_each: { unique: ["id"] } },
});

async function dataFile(lake: string, table: string) {
  const name = (await namesAt(lake)).find((each) => each.startsWith(`${table}/`) && each.endsWith(".parquet"));
  return name as string;
}

/** Changes a local table's rows behind the ledger's back, and mends the size that its log gives. */
async function tamper(lake: string, table: string, select: string) {
  const path = join(lake, await dataFile(lake, table));
  const before = statSync(path).size;
  const instance = await DuckDBInstance.create();
  await (await instance.connect()).run(`copy (${select} from '${path}') to '${path}.new' (format parquet)`);
  instance.closeSync();
  writeFileSync(path, readFileSync(`${path}.new`));
  rmSync(`${path}.new`);
  rmSync(join(lake, table, "_medallion"), { recursive: true });
  const log = join(lake, table, "_delta_log");
  for (const name of readdirSync(log).filter((each) => each.endsWith(".json"))) {
    const text = readFileSync(join(log, name), "utf8");
    writeFileSync(join(log, name), text.replace(`"size":${before}`, `"size":${statSync(path).size}`));
  }
}

async function tampered(assets, table: string, select: string) {
  const first = await openLake(assets, { lake: tempFolder() });
  await first.materialize();
  await first.close();
  await tamper(first.path, table, select);
  return openLake(assets, { lake: first.path });
}

test("a sound lake has no problems, and is left as it was", async () => {
  const sifted = gold("sifted", {
    deps: { doubled },
    partitions: values({ column: "side", keys: ["a", "b"] }),
    columns: { id: t.int(), n: t.int() },
    sql: "select id, if(id = 1, 'x', n::text) n from doubled where $partition = 'a'",
    onInvalid: "quarantine",
    checks: { small: { expect: "n < 50", otherwise: "quarantine" }, tiny: { expect: "n < 0", otherwise: "warn" } },
  });
  const lake = await openLake([raw, doubled, sifted]);
  expect(await lake.verify()).toEqual({ ok: true, problems: [] });
  await lake.materialize();
  expect(await lake.read(sifted)).toEqual([{ id: 2, n: 40, side: "a" }]);
  const before = await filesAt(lake.path).walk();
  expect(await lake.verify()).toEqual({ ok: true, problems: [] });
  await lake.close();
  expect(await filesAt(lake.path).walk()).toEqual(before);
});

test.each([
  ["missing", /is missing/, (files, name) => files.remove(name)],
  ["truncated", /has 4 bytes, and the log says \d+/, (files, name) => files.write(name, "PAR1")],
])("a %s data file is found, and the advice mends it", async (_, words, damage) => {
  const lake = await openLake([raw, doubled]);
  await lake.materialize();
  // The second build stores a fingerprint, which must not make the repair look needless.
  await lake.materialize({ select: "silver.doubled", force: true });
  for (const name of await namesAt(lake.path))
    if (/^silver\/doubled\/[^_].*parquet$/.test(name)) await damage(filesAt(lake.path), name);
  const { ok, problems } = await lake.verify();
  expect(ok).toBe(false);
  expect(problems).toEqual([{ asset: "silver.doubled", partition: null, message: expect.stringMatching(words) }]);
  expect(problems[0]?.message).toContain('"medallion materialize silver.doubled --force"');
  await lake.materialize({ select: "silver.doubled", force: true });
  expect(await lake.verify()).toEqual({ ok: true, problems: [] });
});

test("an irreplaceable table is never advised --force, and its readers are not blamed", async () => {
  const log = bronze("log", { columns, write: "append", sql: "select 1 id, 1 n" });
  const copy = silver("copy", { deps: { log }, columns, sql: "from log" });
  const lake = await openLake([log, copy]);
  await lake.materialize();
  await filesAt(lake.path).remove(await dataFile(lake.path, "bronze/log"));
  const { problems, notCompared } = await lake.verify();
  expect(problems.map(({ asset }) => asset)).toEqual(["bronze.log"]);
  expect(problems[0]?.message).toMatch(/backup.*medallion restore bronze.log/);
  expect(problems[0]?.message).not.toContain("--force");
  expect(notCompared?.[0]?.message).toContain("damaged bronze.log");
  expect((await lake.verify({ select: "silver.copy" })).ok).toBe(true);
});

test("a stored row that fails a check is found", async () => {
  const lake = await tampered([raw, doubled], "silver/doubled", "select * replace (1 as id, n - 20 as n)");
  const messages = (await lake.verify()).problems.map(({ message }) => message).join("\n");
  expect(messages).toMatch(/check "positive" fails: 1 of the stored rows does not pass/);
  expect(messages).toMatch(/check "one_each" fails: .* is there 3 times/);
});

test("a table that differs from its query is found, and the advice mends it", async () => {
  const lake = await tampered([raw, doubled], "silver/doubled", "select * replace (if(id = 2, 41, n) as n)");
  expect((await lake.verify()).problems.map(({ message }) => message)).toEqual([
    expect.stringMatching(/differs from its query: the table has 1 rows? that the query does not give, and lacks 1/),
  ]);
  await lake.materialize({ select: "silver.doubled", force: true });
  expect((await lake.verify()).ok).toBe(true);
});

test("a sum of doubles is listed and not compared, while the other columns still are", async () => {
  const totals = silver("totals", {
    deps: { raw },
    columns: { exact: t.bigint(), rough: t.double() },
    sql: "select sum(n) exact, sum(n / 7) rough from raw",
  });
  const rounded = await tampered([raw, totals], "silver/totals", "select exact, rough + 1e-14 as rough");
  expect(await rounded.verify()).toEqual({
    ok: true,
    problems: [],
    notCompared: [{ asset: "silver.totals", message: expect.stringMatching(/column rough was not compared.*sum\(\)/) }],
  });
  const wrong = await tampered([raw, totals], "silver/totals", "select exact + 1 as exact, rough");
  expect((await wrong.verify()).ok).toBe(false);
});

test("queries that read self or are not deterministic are listed", async () => {
  const over = (name: string, sql: string) => silver(name, { deps: { raw }, columns, sql });
  const lake = await openLake([
    over("again", "from raw union all from self"),
    over("drawn", "from raw where random() < 0.5"),
    over("some", "from raw limit 1"),
    over("best", "from raw order by n limit 1"),
  ]);
  await lake.materialize();
  const { ok, notCompared = [] } = await lake.verify();
  expect(ok).toBe(true);
  expect(notCompared.map(({ asset }) => asset).sort()).toEqual(["silver.again", "silver.drawn", "silver.some"]);
});

test("a branch is tested with the files that it shares with main", async () => {
  const sides = (factor: number) =>
    silver("sides", {
      deps: { raw },
      partitions: values({ column: "side", keys: ["a", "b", "c d/é%20"] }),
      columns,
      sql: `select id, n * ${factor} n from raw where $partition <> ''`,
    });
  const main = await openLake([sides(1)]);
  await main.materialize();
  const shared = (await namesAt(main.path)).find((name) => /side=b.*parquet$/.test(name)) as string;
  const branch = await open({ assets: [sides(2)], lake: main.path }, { branch: "try" });
  onTestFinished(() => branch.close());
  await branch.materialize({ partitions: "a" });
  expect(await branch.verify()).toEqual({ ok: true, problems: [] });
  await filesAt(main.path).remove(shared);
  expect((await branch.verify()).problems).toMatchObject([{ asset: "silver.sides", partition: "b" }]);
});

test("the command exits 1 on a problem", async () => {
  const folder = tempFolder({
    "medallion.config.ts": `import { bronze, defineConfig, t } from "medallion";
      export default defineConfig({ assets: [bronze("one", { columns: { id: t.int() }, sql: "select 1 id" })] });`,
  });
  await cli(folder, ["materialize"]);
  expect(await cli(folder, ["verify"])).toMatchObject({ status: 0, stdout: "Found 0 problems.\n" });
  rmSync(join(folder, "lake", await dataFile(join(folder, "lake"), "bronze/one")));
  const result = await cli(folder, ["verify", "bronze.one", "--json"]);
  expect(result.status).toBe(1);
  expect(result.json()).toMatchObject({ ok: false, problems: [{ asset: "bronze.one", partition: null }] });
});
