import { join } from "node:path";
import { added, open, silver, t, values } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { openLake, tempFolder } from "../support/lake.js";
import { build, cells, failure, feed, ID, ids, run } from "../support/projects.js";
import { actionsOf, onSpark } from "./support.js";

const COLUMNS = { id: t.int(), shelf: t.string().nullable(), tags: t.map(t.string(), t.int()) };
/** Rows come as a parameter, as "id shelf tag", since opening a Delta table is most of what a small step costs. */
const fromParameter = {
  params: { rows: t.array(t.string()).default([]) },
  columns: COLUMNS,
  sql: `select split_part(row, ' ', 1) as id, nullif(split_part(row, ' ', 2), '-') as shelf, map(split_part(row, ' ', 3), 1) as tags
        from explode($rows) as given(row)`,
};
const given = (...rows) => ({ params: { rows }, force: true });
const stored = (lake, more = "") =>
  cells(lake, `select concat_ws(' ', id, coalesce(shelf, '-'), map_keys(tags)[1] ${more}) from silver.a`);

test("append-new adds what is not there yet, counting repeats", async () => {
  const lake = await openLake([onSpark("a", { ...fromParameter, write: "append-new" })]);
  await build(lake, given("1 - x", "2 b x"));
  expect(await build(lake, given("1 - x", "1 - x", "2 b y"))).toMatchObject([{ rows: 4, changes: { added: 2 } }]);
  expect(await stored(lake)).toEqual(["1 - x", "1 - x", "2 b x", "2 b y"]);
});

test("a misfit that is sent again is set aside once", async () => {
  const lake = await openLake([onSpark("a", { ...fromParameter, write: "append-new", onInvalid: "quarantine" })]);
  await build(lake, given("0.5 a x"));
  await build(lake, given("0.5 a x", "1.5 a x"));
  expect(await cells(lake, "select _raw ->> 'id' from quarantine.silver_a")).toEqual(["0.5", "1.5"]);
});

test("a merge rewrites only the files that it has to, and refuses a repeated key", async () => {
  const write = { merge: ["id"], deleteMissing: true };
  const checks = { one: { unique: ["tags"], otherwise: "warn" } };
  const lake = await openLake([onSpark("a", { ...fromParameter, write, partitionBy: ["shelf"], checks })]);
  await build(lake, given("1 a/é+% u", "2 a/é+% v", "3 - w", "4 c x"));
  const rows = ["1 a/é+% u", "2 d y", "4 c x", "5 - x"];
  const [step] = await build(lake, given(...rows));
  expect(step).toMatchObject({ rows: 4, changes: { added: 1, updated: 1, removed: 1 }, checks: [{ failedRows: 1 }] });
  expect(await stored(lake)).toEqual(rows);
  const removed = actionsOf(lake, "silver.a", 1).flatMap(({ remove }) =>
    remove ? [remove.partitionValues.shelf] : [],
  );
  expect(removed.sort()).toEqual(["a/é+%", null]);
  expect(await failure(lake, given("7 a x", "7 a y"))).toMatch(/^DUPLICATE_KEY.*id: 7.* 2 times/);
});

test("a history closes what changed or left, and the same rows again change nothing", async () => {
  const write = { history: ["id"], deleteMissing: true };
  const lake = await openLake([onSpark("a", { ...fromParameter, write, checks: { some: { minRows: 2 } } })]);
  await build(lake, given("1 a x", "2 a x", "3 a x"));
  expect(await build(lake, given("1 a x", "2 a y"))).toMatchObject([{ changes: { added: 0, updated: 1, removed: 1 } }]);
  expect(await stored(lake, ", valid_to is null")).toEqual(["1 a x true", "2 a x false", "2 a y true", "3 a x false"]);
  expect(await run(lake, given("1 a x", "2 a y"))).toEqual({ "silver.a": "unchanged" });
});

test("replace gives each key its new rows, and the same rows again change nothing", async () => {
  const lake = await openLake([onSpark("a", { ...fromParameter, write: { replace: ["shelf"] } })]);
  await build(lake, given("1 a x", "2 a x", "3 - x", "4 b x"));
  const [step] = await build(lake, given("1 a y", "3 - x", "3 - x"));
  expect(step).toMatchObject({ rows: 4, changes: { added: 1, updated: 2, removed: 1 } });
  expect(await stored(lake)).toEqual(["1 a y", "3 - x", "3 - x", "4 b x"]);
  expect(await run(lake, given("1 a y"))).toEqual({ "silver.a": "unchanged" });
});

test("an append becomes a history dated by its rows, in which a late version takes its place", async () => {
  const declare = (write) =>
    onSpark("a", {
      ...fromParameter,
      columns: { ...COLUMNS, day: t.date().nullable() },
      sql: `select *, make_date(2024, 1, cast(shelf as int)) as day from (${fromParameter.sql})`,
      write,
    });
  const { path } = await openLake([]);
  await build(await openLake([declare("append")], { lake: path }), given("1 1 x", "1 5 z", "2 1 x"));
  const lake = await openLake([declare({ history: ["id"], at: "day", deleteMissing: true })], { lake: path });
  await build(lake, given("1 3 y", "1 3 y", "1 5 z"));
  const ends = ", hour(valid_from), if(year(valid_to) > 2024, 'missing', day(valid_to)::text)";
  expect(await stored(lake, ends)).toEqual(["1 1 x 0 3", "1 3 y 0 5", "1 5 z 0", "2 1 x 0 missing"]);
});

test("ignore and error leave a built partition alone", async () => {
  const lake = await openLake(["ignore", "error"].map((write) => onSpark(write, { ...fromParameter, write })));
  await build(lake, given("1 a x"));
  expect(await run(lake, given("2 a x"))).toEqual({ "silver.ignore": "unchanged", "silver.error": "ALREADY_BUILT" });
  expect(await cells(lake, 'from silver.ignore select id union all from silver."error" select id')).toEqual([1, 1]);
});

test("checks warn, quarantine and fail, and an edited one judges the stored and quarantined rows again", async () => {
  const known = feed("known", ids(1, 2, 3, 4)).asset;
  const declare = (least, more = {}) =>
    onSpark("a", {
      ...fromParameter,
      deps: { known },
      partitions: values({ column: "site", keys: ["o'hare"] }),
      write: "append",
      onInvalid: "quarantine",
      checks: {
        big: { expect: `id >= ${least} and site = "o'hare"`, otherwise: "quarantine" },
        listed: { references: { column: "id", in: "known", key: "id" }, otherwise: "quarantine" },
        shelved: { expect: "shelf rlike '^[a-z]$'", otherwise: "warn" },
        ...more,
      },
    });
  const held = () => cells(lake, "select id, _failed_checks from quarantine.silver_a");
  const rows = ["0 a x", "1 a x", "2 - x", "9 a x", "2.5 a x"];
  const lake = await openLake([declare(2)]);
  const step = (await build(lake, given(...rows))).at(-1);
  expect(step).toMatchObject({ rows: 1, quarantined: 4 });
  expect(step.checks.map(({ name, failedRows }) => `${name} ${failedRows}`)).toEqual([
    "big 2",
    "listed 2",
    "shelved 1",
  ]);
  expect(step.checks[2].message).toContain("1 of 5 rows do not pass, such as { id: 2, shelf: null");
  expect(await held()).toEqual([
    [0, ["big", "listed"]],
    [1, ["big"]],
    [9, ["listed"]],
    [null, ["invalid:id"]],
  ]);

  const loosened = await openLake([declare(1)], { lake: lake.path });
  expect(await build(loosened, { params: { rows } })).toMatchObject([{ rows: 2, quarantined: 2 }]);
  expect(await stored(lake)).toEqual(["1 a x", "2 - x"]);
  expect((await held()).map(([id]) => id)).toEqual([0, 9, null]);

  const strict = await openLake([declare(1, { once: { unique: ["id"] } })], { lake: lake.path });
  expect(await failure(strict, { ...given("1 b y"), select: "silver.a" })).toMatch(/^CHECK_FAILED.*"once".*id: 1/);
  expect(await stored(lake)).toEqual(["1 a x", "2 - x"]);
});

test("a query sees its own table, and an external one under its declared columns", async () => {
  const other = await openLake([
    feed("wide", [{ id: "7", more: 1 }], { columns: { id: t.string(), more: t.int() } }).asset,
  ]);
  await build(other);
  const outside = silver("outside", { external: `${other.path}/bronze/wide`, columns: ID });
  const sql = "select max(id) + 1 as id from (select * from outside union all select * from self)";
  const lake = await openLake([onSpark("a", { deps: { outside }, columns: ID, write: "append", sql })]);
  await build(lake);
  await build(lake, { select: "silver.a", force: true });
  expect(await cells(lake, "from silver.a")).toEqual([8, 9]);
});

test("added() gives Spark only the new files, with their partition values", async () => {
  const columns = { id: t.int(), shelf: t.string().nullable() };
  const source = feed("source", [{ id: 1, shelf: "a" }], { columns, write: "append", partitionBy: ["shelf"] });
  const copy = onSpark("a", {
    deps: { source: added(source.asset) },
    columns,
    write: "append",
    sql: "select * from source",
  });
  const lake = await openLake([copy], { lake: join(tempFolder(), "{a,b} [1]+% é") });
  await build(lake);
  source.rows = [
    { id: 2, shelf: "{b},*/+é" },
    { id: 3, shelf: null },
  ];
  await build(lake);
  expect(await cells(lake, "from silver.a")).toEqual([
    [1, "a"],
    [2, "{b},*/+é"],
    [3, null],
  ]);
});

test("on a branch Spark reads main's tables, and merges into a clone that names main's files", async () => {
  const source = feed("source", ids(1, 2));
  const merged = onSpark("a", {
    deps: { source: source.asset },
    params: { more: t.int().default(3) },
    columns: { ...ID, more: t.int() },
    write: { merge: ["id"] },
    sql: "select id, if(id = 1, 0, $more) as more from source",
  });
  const main = await openLake([merged]);
  await build(main);
  const branch = await open({ lake: main.path, assets: [merged] }, { branch: "trial" });
  onTestFinished(() => branch.close());
  await build(branch, { params: { more: 4 } });
  expect(await cells(branch, "from silver.a")).toEqual([
    [1, 0],
    [2, 4],
  ]);
  expect(await cells(main, "from silver.a")).toEqual([
    [1, 0],
    [2, 3],
  ]);
});

test("oneOf, sql and references in self judge as they do on DuckDB", async () => {
  const checks = {
    known: { oneOf: { column: "id", values: [1, 2, 4] }, otherwise: "quarantine" },
    boss: { references: { column: "boss", in: "self", key: "id" }, otherwise: "quarantine" },
    few: { sql: "select count(*) as n from staged having count(*) > 1", otherwise: "warn" },
  };
  const sql = "select * from values (1, null), (2, 1), (3, 1), (4, 3) as given(id, boss)";
  const lake = await openLake([onSpark("a", { columns: { ...ID, boss: t.int().nullable() }, sql, checks })]);
  const [step] = await build(lake);
  expect(step.checks.map(({ failedRows }) => failedRows)).toEqual([1, 1, 1]);
  expect(await cells(lake, "select id from silver.a")).toEqual([1, 2]);
  expect(await cells(lake, "select id, _failed_checks[1] from quarantine.silver_a")).toEqual([
    [3, "known"],
    [4, "boss"],
  ]);
});
