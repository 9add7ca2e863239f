import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bronze, silver, t, values } from "medallion";
import { expect, test } from "vitest";
import { EVERY_TYPE, EVERY_VALUE } from "../support/every-type.js";
import { openLake, tempLake } from "../support/lake.js";
import { build, cells, dataFiles, feed, ID, ID_VALUE, ids, run, statusOf, verdicts } from "../support/projects.js";
import { delta, sparkSession } from "./support.js";

const LAYOUT = {
  text: "a/b=%20 é'",
  flag: true,
  big: 2n ** 53n + 1n,
  cents: "-0.01",
  date: "0001-01-01",
  instant: "2024-01-31T05:00:00.000700Z",
  wall: "2024-01-31T05:00:00.000700",
};

test("Spark reads every kind of table that we write, and its filters lose no row to our bounds", async () => {
  const laidOut = feed("laid_out", [{ id: 1, ...LAYOUT }, { id: 2 }], {
    columns: Object.fromEntries(["id", ...Object.keys(LAYOUT)].map((name) => [name, EVERY_TYPE[name]])),
    partitions: values({ column: "site", keys: ["o'hare: 1"] }),
    partitionBy: Object.keys(LAYOUT),
  });
  const everyType = feed("every_type", [], { columns: EVERY_TYPE, write: "append" });
  const history = feed("history", [{ id: 1, value: "a" }], {
    columns: ID_VALUE,
    write: { history: ["id"] },
    onInvalid: "quarantine",
    checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
  });
  const long = feed("long", [], { write: { merge: ["id"] } });
  const tended = feed("tended", [], { write: "append" });
  const lake = await openLake([laidOut, everyType, history, long, tended, feed("empty", [])].map(({ asset }) => asset));
  // A file for each row, so that each value is a bound.
  for (const row of EVERY_VALUE) {
    everyType.rows = [row];
    await build(lake);
  }
  for (let id = 0; id <= 50; id++) {
    long.rows = ids(id);
    await build(lake, { select: long.asset.key });
  }
  const select = tended.asset.key;
  const versions = [];
  for (const id of [1, 2, 4]) {
    tended.rows = ids(id);
    versions.push((await build(lake, { select }))[0].version);
  }
  await lake.restore(select, { version: versions[1] });
  await lake.optimize({ select });
  await lake.vacuum({ select, retention: 0, force: true });
  expect(dataFiles(join(lake.path, "bronze/tended"))).toHaveLength(1);
  history.rows = [{ id: 1, value: "b", note: "new" }, { id: 0 }, { id: 0.5 }];
  const evolved = await openLake([history.declare({ columns: { ...ID_VALUE, note: t.string().nullable() } })], {
    lake: lake.path,
  });
  await build(evolved);
  await Promise.all([lake.close(), evolved.close()]);
  // Only our checkpoint can tell Spark of these.
  const log = join(lake.path, "bronze/long/_delta_log");
  for (const name of readdirSync(log))
    if (name.endsWith(".json") && Number.parseInt(name, 10) < 50) rmSync(join(log, name));

  const spark = sparkSession();
  await spark.run("set time zone 'America/Sao_Paulo'");
  const from = (key) => `from ${delta(lake, key)}`;
  const idsWhere = (condition) => `select collect_list(id) ${from("bronze.every_type")} where ${condition}`;
  const queries = {
    laidOut: `select collect_list(concat_ws('|', id, site, text, flag, big, cents, date, unix_micros(instant), wall)) ${from("bronze.laid_out")}`,
    history: `select collect_list(concat_ws('|', value, note, valid_to is null)) ${from("bronze.history")}`,
    quarantine: `select collect_list(_failed_checks[0]) ${from("quarantine.bronze_history")}`,
    long: `select array(count(*), sum(id)) ${from("bronze.long")}`,
    tended: `select collect_list(id) ${from("bronze.tended")}`,
    empty: `select array(count(*)) ${from("bronze.empty")}`,
    runs: `select collect_set(status) ${from("system.runs")}`,
    times: idsWhere(
      "instant = timestamp'2024-01-31 05:00:00.0007Z' or wall = timestamp_ntz'1969-12-31 23:59:59.999999' or date = date'1582-10-10'",
    ),
    numbers: idsWhere("money = 0.000001 or real > 1e308D or big = -9223372036854775808"),
  };
  const [found] = await spark.all(
    `select ${Object.entries(queries).map(([name, sql]) => `sort_array((${sql})) as ${name}`)}`,
  );
  expect(found).toEqual({
    laidOut: [
      "1|o'hare: 1|a/b=%20 é'|true|9007199254740993|-0.01|0001-01-01|1706677200000700|2024-01-31 05:00:00.0007",
      "2|o'hare: 1",
    ],
    history: ["a|false", "b|new|true"],
    quarantine: ["invalid:id", "positive"],
    long: [51, 1275],
    tended: [1, 2],
    empty: [0],
    runs: ["succeeded"],
    times: [0, 2, 3],
    numbers: [0, 1, 2, 3, 4],
  });
});

test("we go on from a table that Spark has appended to, deleted from and compacted", async () => {
  const at = "2024-01-31T05:00:00.000700Z";
  const row = (id, value) => ({ id, value, at });
  const source = feed(
    "source",
    { a: [row(1, "one"), row(2, "two")], b: [row(9, "nine")] },
    {
      columns: { ...ID_VALUE, at: t.timestamp() },
      partitions: values({ column: "site", keys: ["a", "b"] }),
      write: { merge: ["id"] },
    },
  );
  const { partitions } = source.asset;
  const below = silver("below", {
    deps: { source: source.asset },
    partitions,
    columns: ID,
    sql: "select id from source",
  });
  const lake = await openLake([below]);
  await build(lake);
  const [spark, table] = [sparkSession(), delta(lake, "bronze.source")];
  // As a Spark that is left to its defaults writes them.
  await spark.run("set spark.sql.parquet.outputTimestampType = INT96");

  await spark.run(`insert into ${table} values (3, 'three', timestamp'${at}', 'a')`);
  await spark.run(`delete from ${table} where id = 1`);
  expect(await verdicts(lake)).toEqual({ "bronze.source": "current", "silver.below": "data" });
  expect(await run(lake)).toEqual({ "silver.below a": "written" });
  expect(await cells(lake, "select id from silver.below")).toEqual([2, 3, 9]);

  const { version } = await statusOf(lake, "bronze.source");
  await spark.run(`optimize ${table}`);
  expect((await statusOf(lake, "bronze.source")).version).toBe(version + 1);
  expect(await run(lake)).toEqual({});

  source.rows.a = [row(2, "two"), row(3, "drei"), row(4, "four")];
  expect((await build(lake))[0]).toMatchObject({ rows: 3, changes: { added: 1, updated: 1, removed: 0 } });
  const expected = [row(2, "two"), row(3, "drei"), row(4, "four"), row(9, "nine")];
  expect(await lake.query('select id, value, "at" from bronze.source order by id')).toEqual(expected);
  expect(await spark.all(`select id, value, at from ${table} order by id`)).toEqual(expected);
});

test("we read Spark's INT96 timestamps, in a table with deletion vectors and column mapping", async () => {
  const [spark, path] = [sparkSession(), await tempLake()];
  const table = `delta.\`${path}\``;
  const [first, last] = ["0001-01-01T00:00:00.000000Z", "9999-12-31T23:59:59.999999Z"];
  await spark.run("set spark.sql.parquet.outputTimestampType = INT96");
  await spark.run(`create table ${table} using delta
    tblproperties ('delta.enableDeletionVectors' = 'true', 'delta.columnMapping.mode' = 'name')
    as select id, timestamp'${last}' as until, array(timestamp'${first}', null, timestamp'${last}') as times from range(0, 3, 1, 1)`);
  await spark.run(`delete from ${table} where id = 1`);

  const lake = await openLake([bronze("a", { external: path })]);
  const micros = (text) => String(BigInt(Date.parse(text)) * 1000n + BigInt(text.slice(-4, -1)));
  const read = "select id::int, epoch_us(until), list_transform(times, lambda each: epoch_us(each)) from bronze.a";
  expect(await cells(lake, read)).toEqual([0, 2].map((id) => [id, micros(last), [micros(first), null, micros(last)]]));
  expect(readdirSync(path).filter((name) => name.startsWith("deletion_vector_"))).toHaveLength(1);
});
