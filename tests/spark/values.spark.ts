import { readdirSync } from "node:fs";
import { join } from "node:path";
import { silver, t } from "medallion";
import { expect, test } from "vitest";
import { EVERY_TYPE, EVERY_VALUE } from "../support/every-type.js";
import { openLake, tempFolder } from "../support/lake.js";
import { ODD_COLUMNS, ODD_ROWS } from "../support/odd-columns.js";
import { build, failure, feed, run, verdicts } from "../support/projects.js";
import { actionsOf, delta, onSpark, rowsOf, sparkSession } from "./support.js";

test("every type passes through Spark unharmed, and the cut-off holds on it and across engines", async () => {
  const source = feed("source", EVERY_VALUE, { columns: EVERY_TYPE });
  const columns = { ...EVERY_TYPE, at: t.timestamp().volatile() };
  const options = { deps: { source: source.asset }, columns, sql: "select *, now() as at from source" };
  const copy = onSpark("copy", options);
  const below = (above) =>
    silver("below", { deps: { above }, columns: { n: t.int() }, sql: "select count(*) as n from above" });
  const lake = await openLake([below(copy)], { lake: join(tempFolder(), "a lake's [1]+% é") });
  const fingerprintIn = (version) =>
    actionsOf(lake, copy.key, version)[0].commitInfo.medallion.entries[0][1].fingerprint;

  await build(lake);
  expect((await rowsOf(lake, copy)).map(({ at, ...row }) => row)).toEqual(await rowsOf(lake, source.asset));
  expect(await run(lake, { select: copy.key, force: true })).toEqual({ [copy.key]: "unchanged" });
  expect(fingerprintIn(1)).toMatch(/^spark:[\w-]{22}$/);

  const moved = await openLake([below(silver("copy", options))], { lake: lake.path });
  expect(await verdicts(moved)).toMatchObject({ [copy.key]: "code" });
  expect(await run(moved)).toEqual({ [copy.key]: "unchanged", "silver.below": "skipped" });
  expect(fingerprintIn(2)).toMatch(/^[\w-]{22}$/);

  // As many rows as before, and one of them a microsecond later.
  source.rows = EVERY_VALUE.map((row) => (row.id === 2 ? { ...row, wall: "2024-01-31T05:00:00.000701" } : row));
  expect(await run(lake)).toMatchObject({ [copy.key]: "written" });

  const layout = { columns: ODD_COLUMNS, partitionBy: ["région, a=b/c%"] };
  const odd = feed("odd", ODD_ROWS, layout).asset;
  const sql = "select * from odd where `price.net [€]` <= float(0.1) or `Order ID` = 0";
  const oddCopy = onSpark("odd", { ...layout, deps: { odd }, write: { merge: ["Order ID"] }, sql });
  const named = await openLake([oddCopy], { lake: lake.path });
  await build(named);
  expect(await rowsOf(named, oddCopy)).toEqual(ODD_ROWS);
  await sparkSession().run(`insert into ${delta(named, odd.key)} select * from ${delta(named, oddCopy.key)}`);
  expect(await rowsOf(named, odd)).toEqual(ODD_ROWS.flatMap((row) => [row, row]));

  const staging = join(lake.path, "_staging");
  expect(readdirSync(staging, { recursive: true }).filter((name) => name.includes("spark__rows"))).toEqual([]);
});

const MISFIT = Symbol("misfit");
const CASTS = [
  ["1.0", t.int(), 1],
  ["1.5", t.int(), MISFIT],
  ["2147483648", t.int(), MISFIT],
  ["float(2147483648)", t.int(), MISFIT],
  ["9223372036854775808D", t.bigint(), MISFIT],
  ["double('nan')", t.int(), MISFIT],
  ["'12.0'", t.int(), 12],
  ["'12.5'", t.int(), MISFIT],
  ["'12\\n'", t.int(), MISFIT],
  ["true", t.int(), MISFIT],
  ["null", t.int(), MISFIT],
  ["null", t.array(t.int()).nullable(), null],
  ["9007199254740993", t.double(), MISFIT],
  ["9223372036854775807", t.double(), MISFIT],
  ["4611686018427387904", t.double(), 2 ** 62],
  ["'1e999'", t.double(), MISFIT],
  ["'-Infinity'", t.double(), -Infinity],
  ["-128", t.tinyint(), -128],
  ["128", t.tinyint(), MISFIT],
  ["32768D", t.smallint(), MISFIT],
  ["0.1D", t.float(), Math.fround(0.1)],
  ["'0.100000001'", t.float(), Math.fround(0.1)],
  ["double('nan')", t.float(), Number.NaN],
  ["16777217", t.float(), MISFIT],
  ["1D / 3", t.float(), MISFIT],
  ["1e39", t.float(), MISFIT],
  [`'{"a": 1.10}'`, t.json(), '{"a": 1.10}'],
  ["named_struct('a', array(1))", t.json(), '{"a":[1]}'],
  ["'{} x'", t.json(), MISFIT],
  ["'1, 2'", t.json(), MISFIT],
  ["'NaN'", t.json(), MISFIT],
  ["''", t.json(), MISFIT],
  ["1.230", t.decimal(10, 2), "1.23"],
  ["1.234", t.decimal(10, 2), MISFIT],
  ["'1.234'", t.decimal(10, 2), MISFIT],
  ["1.005D", t.decimal(10, 2), "1.01"],
  ["1e8", t.decimal(10, 2), MISFIT],
  ["'yes'", t.boolean(), MISFIT],
  ["'2024-02-30'", t.date(), MISFIT],
  ["'2024-02'", t.date(), MISFIT],
  ["timestamp'2024-02-29 00:00:00'", t.date(), "2024-02-29"],
  ["timestamp'2024-02-29 00:00:01'", t.date(), MISFIT],
  ["date'+10000-01-01'", t.date(), MISFIT],
  ["'2024-01-31 05:00:00.0007-03:00'", t.timestamp(), "2024-01-31T08:00:00.000700Z"],
  ["'2024-01-31 05:00:00.0000007'", t.timestamp(), MISFIT],
  ["timestamp_ntz'2024-01-31 05:00:00'", t.timestamp(), "2024-01-31T05:00:00.000000Z"],
  ["string(x'ff')", t.string(), MISFIT],
  ["array(1, null)", t.array(t.int()), MISFIT],
  ["map(1.0, '2')", t.map(t.int(), t.int()), new Map([[1, 2]])],
  ["map(1.1, 1, 1.2, 2)", t.map(t.int(), t.int()), MISFIT],
  ["named_struct('B', 2, 'a:b', 1)", t.struct({ "a:b": t.int(), b: t.string() }), { "a:b": 1, b: "2" }],
];

test("a value that does not fit exactly is never rounded, wrapped or nulled", async () => {
  const columns = Object.fromEntries(CASTS.map(([, type], index) => [`c${index}`, type]));
  const sql = `select ${CASTS.map(([value], index) => `${value} as c${index}`).join(", ")}`;
  const lake = await openLake([onSpark("casts", { columns, sql, onInvalid: "quarantine" })]);
  expect(await build(lake)).toMatchObject([{ rows: 0, quarantined: 1 }]);
  const [row] = await lake.query("select * from quarantine.silver_casts");
  const found = CASTS.map(([value], index) => [
    value,
    row._failed_checks.includes(`invalid:c${index}`) ? MISFIT : row[`c${index}`],
  ]);
  expect(found).toEqual(CASTS.map(([value, , expected]) => [value, expected]));
  expect(JSON.parse(row._raw)).toMatchObject({ c1: 1.5, c7: "12.5", c10: null });
});

test.each([
  ["select '1.5' as id", `VALUE_INVALID silver.a: column "id" takes`, "'1.5' does not fit"],
  ["select 1 as other", "COLUMN_MISMATCH", `has no column "id"`],
  ["select 1 as id, 2 as id", "COLUMN_MISMATCH", "two columns"],
  ["select nope as id from range(1)", "SQL_INVALID silver.a: Spark: [UNRESOLVED_COLUMN", "`nope`"],
  ["select 1 + + as id,,", "SQL_INVALID silver.a: Spark: [PARSE_SYNTAX_ERROR]", "Syntax error"],
  ["select int(1 / id) as id from range(1)", "SQL_FAILED silver.a: Spark: [DIVIDE_BY_ZERO]", "Division by zero"],
])("%s fails, and says why in a line", async (sql, start, words) => {
  const told = await failure(await openLake([onSpark("a", { columns: { id: t.int() }, sql })]));
  expect(told.slice(0, start.length), told).toBe(start);
  expect(told).toContain(words);
  expect(told).not.toMatch(/\n|org\.apache/);
});

test("parameters stay values, and the files carry bounds that hold", async () => {
  const text = `'); drop table x; -- \\' \\u0027 " \` \${spark.master} $text \n 😀`;
  const params = {
    text: t.string().default(text),
    list: t.array(t.string()).default([text]),
    at: t.timestamp().default("2024-01-31T05:00:00.000700Z"),
  };
  const columns = {
    text: t.string(),
    list: t.array(t.string()),
    at: t.timestamp(),
    quoted: t.string(),
    real: t.double(),
    money: t.decimal(38, 6),
  };
  const sql = `select $text as text, $list as list, $at as at, "it's $text ;)" || '\\'' as quoted, 1e10 as real,
    12345678901234567890123456789012.000001 as money -- $nothing`;
  const asset = onSpark("echo", { params, columns, sql });
  const lake = await openLake([asset]);
  await build(lake);
  expect(await rowsOf(lake, asset)).toMatchObject([
    { text, list: [text], at: "2024-01-31T05:00:00.000700Z", quoted: "it's $text ;)'" },
  ]);
  const { stats } = actionsOf(lake, asset.key, 0).find(({ add }) => add).add;
  expect(stats).toContain(`"money":12345678901234567890123456789012.000001`);
  expect(JSON.parse(stats)).toMatchObject({
    numRecords: 1,
    minValues: { text, at: "2024-01-31T05:00:00.000Z", real: 1e10 },
    maxValues: { text, at: "2024-01-31T05:00:00.001Z", real: 1e10 },
    nullCount: { text: 0 },
  });
});
