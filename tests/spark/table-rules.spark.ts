import { open, t, values } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, failure, feed, ID_VALUE, statusOf } from "../support/projects.js";
import { actionsOf, delta, sparkSession } from "./support.js";

const rows = (text) => text.split(" ").map(([id, value]) => ({ id: Number(id), value }));
const PARTITIONS = values({ column: "k", keys: ["x y"] });

async function shared(options, first = "1a 2b 3c") {
  const source = feed("a", rows(first), { columns: ID_VALUE, ...options });
  const lake = await openLake([source.asset]);
  await build(lake);
  const [spark, table] = [sparkSession(), delta(lake, "bronze.a")];
  const texts = async (query) => (await spark.all(query)).map((row) => Object.values(row).join(" ")).sort();
  return {
    source,
    lake,
    table,
    sql: (statement) => spark.run(statement),
    set: (properties) => spark.run(`ALTER TABLE ${table} SET TBLPROPERTIES (${properties})`),
    stored: () => texts(`SELECT concat(id, value) FROM ${table}`),
    changes: (version) =>
      texts(`SELECT concat(id, value), _change_type FROM table_changes('${table}', ${version}, ${version})`),
    load: async (text, on = lake) => {
      source.rows = rows(text);
      return (await build(on))[0].version;
    },
  };
}

test("Spark reads the feed of merges, a restore and a migration, over deletion vectors and in-commit timestamps", async () => {
  const { source, lake, table, sql, set, stored, changes, load } = await shared({
    write: { merge: ["id"] },
    partitions: PARTITIONS,
  });
  await set(
    "delta.enableChangeDataFeed = true, delta.enableDeletionVectors = true, delta.enableInCommitTimestamps = true",
  );
  await sql(`DELETE FROM ${table} WHERE id = 3`);
  expect(actionsOf(lake, "bronze.a", 2).some(({ add }) => add?.deletionVector)).toBe(true);
  expect(await changes(await load("2B 4d"))).toEqual(["2B update_postimage", "2b update_preimage", "4d insert"]);
  expect(await stored()).toEqual(["1a", "2B", "4d"]);

  const { version } = await lake.restore("bronze.a", { version: 2 });
  expect(await changes(version)).toEqual(["2B update_preimage", "2b update_postimage", "4d delete"]);
  expect(await changes((await lake.restore("bronze.a", { version: 0 })).version)).toEqual(["3c insert"]);
  await sql(`DELETE FROM ${table} WHERE id = 1`);
  const appended = await load("5e");
  expect((await lake.optimize({ select: "bronze.a" })).tables[0].filesRemoved).toBe(2);
  expect(await changes(appended + 1)).toEqual([]);

  const wider = await openLake([source.declare({ columns: { ...ID_VALUE, id: t.bigint() } })], { lake: lake.path });
  await build(wider);
  expect(await changes(appended + 2)).toEqual([]);
  await sql(`DELETE FROM ${table} WHERE id = 2`);
  expect((await wider.vacuum({ select: "bronze.a", retention: "0s", force: true })).tables[0].error).toBeUndefined();
  await sql(`INSERT INTO ${table} VALUES (6, 'f', 'x y')`);
  expect(await stored()).toEqual(["3c", "5e", "6f"]);
});

test("Spark reads the feed of an overwrite and of a history", async () => {
  const plain = await shared({}, "1a 2b");
  await plain.set("delta.enableChangeDataFeed = true, delta.enableDeletionVectors = true");
  await plain.sql(`DELETE FROM ${plain.table} WHERE id = 2`);
  expect(await plain.changes(await plain.load("3c"))).toEqual(["1a delete", "3c insert"]);
  expect(await plain.stored()).toEqual(["3c"]);

  const history = await shared({ write: { history: ["id"] } });
  await history.set("delta.enableChangeDataFeed = true");
  expect(await history.changes(await history.load("2B"))).toEqual([
    "2B insert",
    "2b update_postimage",
    "2b update_preimage",
  ]);
});

test("a merge on Spark does not bring back the rows that a deletion vector took out", async () => {
  const { source, lake, table, sql, set, stored } = await shared({ write: { merge: ["id"] } });
  await set("delta.enableDeletionVectors = true");
  await sql(`DELETE FROM ${table} WHERE id = 3`);
  const onSpark = source.declare({
    engine: "spark",
    run: undefined,
    observe: undefined,
    sql: "select 2 as id, 'B' as value",
  });
  await build(await openLake([onSpark], { lake: lake.path }));
  expect(await stored()).toEqual(["1a", "2B"]);
});

test("a branch clones deletion vectors, and its promotion is held to main's constraints and written to its feed", async () => {
  const { source, lake, table, sql, set, stored, changes } = await shared({ write: { merge: ["id"] } });
  await set("delta.enableChangeDataFeed = true, delta.enableDeletionVectors = true");
  await sql(`DELETE FROM ${table} WHERE id = 3`);
  await sql(`ALTER TABLE ${table} ADD CONSTRAINT known CHECK (value <> 'x')`);
  const branch = await open({ assets: [source.asset], lake: lake.path }, { branch: "fix" });
  onTestFinished(() => branch.close());
  const onBranch = async (text) => {
    source.rows = rows(text);
    await build(branch, { select: "bronze.a", force: true });
  };
  await onBranch("4x");
  expect(await cells(branch, "select id || value from bronze.a")).toEqual(["1a", "2b", "4x"]);
  await expect(lake.promote("fix")).rejects.toThrow(/CHECK constraint "known"/);
  await onBranch("2B 4d");
  await lake.promote("fix");
  expect(await stored()).toEqual(["1a", "2B", "4d"]);
  expect(await changes(4)).toEqual(["2B update_postimage", "2b update_preimage", "4d insert"]);
});

test("Spark's constraints, comments and appendOnly hold through a build", async () => {
  const { source, lake, table, sql, set, stored, load } = await shared({ write: "append" });
  await sql(`ALTER TABLE ${table} ADD CONSTRAINT sane CHECK (id > -1 AND \`value\` RLIKE '^[a-z]$' AND value <> "z")`);
  await sql(`ALTER TABLE ${table} ADD CONSTRAINT odd CHECK (hash(id) <> 0)`);
  await sql(`ALTER TABLE ${table} ALTER COLUMN id COMMENT 'theirs'`);
  await set("delta.appendOnly = 'True'");
  const advised = (message) => sql(/run "(ALTER TABLE .*)" in Spark/.exec(message)[1]);
  await advised((await statusOf(lake, "bronze.a")).writeLimit);
  source.rows = rows("4z");
  expect(await failure(lake)).toMatch(/^CHECK_FAILED .*"sane"/);
  const version = await load("4d");
  expect(await stored()).toEqual(["1a", "2b", "3c", "4d"]);
  expect(actionsOf(lake, "bronze.a", version).filter(({ metaData }) => metaData)).toEqual([]);
  await advised(await failure(lake, { select: "bronze.a", fromScratch: true }));
  await build(lake, { select: "bronze.a", fromScratch: true });
  expect(await stored()).toEqual(["4d"]);
});

test("Spark goes on with a table whose column mapping and row tracking we switched off", async () => {
  const { source, lake, table, sql, set, stored } = await shared({ write: "append", partitions: PARTITIONS });
  await set("delta.columnMapping.mode = 'name', delta.enableRowTracking = true");
  await sql(`ALTER TABLE ${table} DROP COLUMN value`);
  await sql(`ALTER TABLE ${table} ADD COLUMN value STRING AFTER id`);
  await sql(`UPDATE ${table} SET value = 'm'`);
  source.rows = rows("4d");
  expect(await failure(lake)).toMatch(/^TABLE_UNSUPPORTED .*rowTracking, columnMapping.*--accept-loss/);
  await build(lake, { select: "bronze.a", acceptLoss: true });
  await sql(`INSERT INTO ${table} VALUES (5, 'e', 'x y')`);
  expect(await stored()).toEqual(["1m", "2m", "3m", "4d", "5e"]);
  expect(await cells(lake, "select id || value from bronze.a")).toEqual(await stored());
});
