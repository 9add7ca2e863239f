import { join } from "node:path";
import { bronze, silver, sqlFile, t } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, test } from "vitest";
import { cli, openLake, tempFolder, writeFiles } from "../support/lake.js";
import { build, cells, failure, feed, ID, verdicts } from "../support/projects.js";

const ASSET = `import { bronze, sqlFile } from "medallion";
  export const a = bronze("a", { sql: sqlFile("sql/a.sql") });`;

test("its path starts beside the config, for the command and for a test that imports the asset", async () => {
  const folder = tempFolder({
    "shop/medallion.config.ts": `import { defineConfig } from "medallion";
      import { a } from "./assets/a.js";
      export default defineConfig({ assets: [a] });`,
    "shop/assets/a.ts": ASSET,
    "shop/assets/sql/a.sql": "select 'beside the asset' as found",
    "shop/assets/b.mjs": 'export const read = (sqlFile) => sqlFile("sql/a.sql");',
    "shop/sql/a.sql": "select\n\t1 as id,\n  nope as other;\n",
  });
  const { stdout, stderr } = await cli(folder, ["check", "--config", "shop"]);
  expect(stdout + stderr).toMatch(/at sql.a\.sql:3\s+Line 3, column 3:/);

  writeFiles(folder, { "shop/sql/a.sql": String.raw`select regexp_extract('a12', '\d+') as found;` });
  const { read } = await import(join(folder, "shop/assets/b.mjs"));
  expect((await testAsset(bronze("a", { sql: read(sqlFile) }))).rows).toEqual([{ found: "12" }]);
});

test("its text is the code, whatever its encoding, line ends and last semicolon", async () => {
  const sql = "select 1 as id,\n'é\nb' as value";
  const windows = `\uFEFF${sql.replaceAll("\n", "\r\n")};\r\n-- The end.`;
  const folder = tempFolder({ "plain.sql": sql, "marked.sql": windows, "wide.sql": Buffer.from(windows, "utf16le") });
  const first = await openLake([bronze("a", { sql })]);
  await build(first);
  const reopened = (name) => openLake([bronze("a", { sql: sqlFile(join(folder, name)) })], { lake: first.path });
  for (const name of ["plain.sql", "marked.sql", "wide.sql"])
    expect(await verdicts(await reopened(name))).toEqual({ "bronze.a": "current" });
  writeFiles(folder, { "marked.sql": windows.replace("1", "2") });
  const edited = await reopened("marked.sql");
  expect(await verdicts(edited)).toEqual({ "bronze.a": "code" });
  await build(edited);
  expect(await cells(edited, "from bronze.a")).toEqual([[2, "é\nb"]]);
});

test("a file that cannot be used is refused by name, and a wrong declaration points into it", () => {
  const folder = tempFolder({
    "latin.sql": Buffer.from("select 'é'", "latin1"),
    "empty.sql": "",
    "two.sql": "select 1;\nselect 2",
    "param.sql": "select\n  $nope as id",
  });
  const declare = (name) => () => bronze("a", { sql: sqlFile(join(folder, name)) });
  expect(declare("gone.sql")).toThrow(`there is no ${join(folder, "gone.sql")}`);
  expect(declare("latin.sql")).toThrow("is not UTF-8");
  expect(declare(".")).toThrow("is a folder");
  expect(declare("empty.sql")).toThrow(/one query.*empty\.sql:1:1\)/);
  expect(declare("two.sql")).toThrow(/one query.*two\.sql:1:9\)/);
  expect(declare("param.sql")).toThrow(/\$nope \(at .*param\.sql:2:3\)/);
});

test("a step's error points into the file, also where that is part of a longer query", async () => {
  const folder = tempFolder({ "part.sql": "select\r\n  'x'::int as id\r\n" });
  const sql = `with part as (${sqlFile(join(folder, "part.sql"))}) from part`;
  const { steps } = await (await openLake([bronze("a", { columns: ID, sql })])).materialize();
  expect(steps[0].error).toMatchObject({ at: { file: expect.stringMatching(/part\.sql$/), line: 2 } });
  expect(steps[0].error.excerpt).toMatch(/^Line 2, column 6:/);
});

test.each([undefined, { id: t.int(), open: t.bigint() }])(
  "a PIVOT with no list says what to write",
  async (columns) => {
    const orders = feed("orders", [{ id: 1, state: "open" }], { columns: { ...ID, state: t.string() } }).asset;
    const pivot = (on) =>
      openLake([silver("a", { deps: { orders }, columns, sql: `pivot orders on ${on} using count(*)` })]);
    const open = await pivot("state");
    expect((await open.check()).errors).toMatchObject([
      { code: "SQL_INVALID", message: expect.stringContaining("ON state IN (") },
    ]);
    expect(await failure(open)).toMatch(/^SQL_INVALID.*ON state IN \(/);
    const listed = await pivot("state in ('open')");
    await build(listed);
    expect(await cells(listed, "from silver.a")).toEqual([[1, "1"]]);
  },
);
