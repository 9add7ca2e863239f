import { bronze, files, silver, t } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, test } from "vitest";
import { openLake, tempFolder } from "../support/lake.js";
import { build, cells, failure, feed, ID, verdicts } from "../support/projects.js";

const MISFIT = Symbol("misfit");
const [float, json] = [t.float(), t.json()];

/** Puts each value in a column of its own, of one row, and gives what became of it. */
async function outcomes(cases, body) {
  const columns = Object.fromEntries(cases.map(([, type], at) => [`c${at}`, type]));
  const lake = await openLake([bronze("a", { columns, onInvalid: "quarantine", ...body })]);
  await build(lake);
  const [row] = await lake.query("from quarantine.bronze_a");
  return cases.map(([given, type], at) => [
    given,
    type,
    row._failed_checks.includes(`invalid:c${at}`) ? MISFIT : row[`c${at}`],
  ]);
}

test("a JavaScript value fits exactly, or not at all", async () => {
  const cyclic = [];
  cyclic.push(cyclic);
  const cases = [
    [127, t.tinyint(), 127],
    [128, t.tinyint(), MISFIT],
    [-32768n, t.smallint(), -32768],
    [65536, t.smallint(), MISFIT],
    [1.5, t.smallint(), MISFIT],
    ...[0.1, 0.100000001, Math.fround(1 / 3), 3.4028235e38, 1e-45, -0, Number.NaN, -Infinity].map((x) => [
      x,
      float,
      Math.fround(x),
    ]),
    ...[16777217, 1 / 3, 1e39, 1e-46, "1"].map((x) => [x, float, MISFIT]),
    [null, json, "null"],
    [null, json.nullable(), null],
    ['{"a":1}', json, '"{\\"a\\":1}"'],
    [{ a: 2n ** 64n, b: undefined, c: 1e21 }, json, '{"a":18446744073709551616,"c":1e+21}'],
    ...[undefined, [Number.NaN], [undefined], new Date(0), new Map(), "\ud800", cyclic].map((x) => [x, json, MISFIT]),
  ];
  const run = () => [Object.fromEntries(cases.map(([value], at) => [`c${at}`, value]))];
  expect(await outcomes(cases, { run })).toEqual(cases);
});

test("a SQL value fits exactly, or not at all", async () => {
  const cases = [
    ["-128", t.tinyint(), -128],
    ["'12.0'", t.tinyint(), 12],
    ...["128", "1.5", "'300'"].map((x) => [x, t.tinyint(), MISFIT]),
    ["32768::double", t.smallint(), MISFIT],
    ...["0.1", "0.1::double", "'0.1'", "0.100000001", "0.1::float::double"].map((x) => [x, float, Math.fround(0.1)]),
    ["'nan'::double", float, Number.NaN],
    ["'inf'::double", float, Infinity],
    ["16777216", float, 16777216],
    ...["16777217", "123456790", "2147483647", "1 / 3", "1e39", "1e-46", "'1e39'"].map((x) => [x, float, MISFIT]),
    [`'{"a": 1.10, "b": "nan,]"}'`, json, '{"a": 1.10, "b": "nan,]"}'],
    ["{a: [1], b: 'x'}", json, '{"a":[1],"b":"x"}'],
    ["12345678901234567890.12", json, "12345678901234567890.12"],
    ...["'[1,]'", "'NaN'::json", "['inf'::double]", "'abc'", "''", "null", "'x'::blob"].map((x) => [x, json, MISFIT]),
  ];
  expect(await outcomes(cases, { sql: `select ${cases.map(([x], at) => `${x} as c${at}`)}` })).toEqual(cases);
});

test("JSON is its value in a body, in read() and in a test, and JSON in SQL", async () => {
  const docs = [null, "1", 1e300, 2n ** 53n + 1n, { a: { b: [true] } }];
  const columns = { ...ID, doc: json, docs: t.map(t.string(), json) };
  const rows = docs.map((doc, id) => ({ id, doc, docs: new Map([["k", doc]]) }));
  const { asset: source } = feed("source", rows, { columns });
  const copy = silver("copy", { deps: { source }, columns, run: ({ deps }) => deps.source.rows() });
  const lake = await openLake([copy]);
  await build(lake);
  expect((await lake.read(copy)).sort((a, b) => a.id - b.id)).toEqual(rows);
  expect((await testAsset(copy, { deps: { source: rows } })).rows).toEqual(rows);
  expect(await cells(lake, "select doc.a.b, typeof(doc) from silver.copy where id = 4")).toEqual([["[true]", "JSON"]]);

  const long = bronze("long", { columns: { doc: json }, sql: "select '[0.12345678901234567890]' as doc" });
  const other = await openLake([long]);
  await build(other);
  await expect(other.read(long)).rejects.toThrow("cannot hold exactly");
});

test("a filter finds a float's NaN, in a struct too", async () => {
  const rows = [1, Number.NaN].map((x, id) => ({ id, x, s: { x } }));
  const lake = await openLake([feed("a", rows, { columns: { ...ID, x: float, s: t.struct({ x: float }) } }).asset]);
  await build(lake);
  expect(await cells(lake, "select id from bronze.a where x > 5 and s.x > 5")).toEqual([1]);
});

test("files are read as exactly", async () => {
  const columns = { n: t.tinyint(), x: float, doc: json.nullable() };
  const folder = tempFolder({
    "good.csv": 'n;x;doc\n-128;0,1;"{""a"": 1.10}"\n1;2;\n',
    "good.jsonl": '{"n":-128,"x":0.1,"doc":{"a":1.10}}\n{"n":1,"x":2,"doc":"2"}\n',
    "whole.csv": "n,x,doc\n128,1,1\n",
    "float.csv": "n,x,doc\n1,16777217,1\n",
    "float.jsonl": '{"n":1,"x":1}\n{"n":1,"x":16777217}\n',
    "json.csv": "n,x,doc\n1,1,abc\n",
  });
  const load = (name, declared = columns) =>
    openLake([bronze("a", { columns: declared, from: files(`${folder}/${name}`) })]);
  for (const [name, first, second] of [
    ["good.csv", '{"a": 1.10}', null],
    ["good.jsonl", '{"a":1.10}', '"2"'],
  ]) {
    const lake = await load(name);
    await build(lake);
    expect(await cells(lake, "from bronze.a")).toEqual([
      [-128, Math.fround(0.1), first],
      [1, 2, second],
    ]);
  }
  for (const [name, column] of [
    ["whole.csv", "n"],
    ["float.csv", "x"],
    ["json.csv", "doc"],
  ])
    expect(await failure(await load(name))).toMatch(new RegExp(`^VALUE_INVALID.*line 2.*column "${column}"`));
  expect(await failure(await load("float.jsonl", { n: t.tinyint(), x: float }))).toContain("16777217");
});

test("stored rows are carried to a wider type, and not to a narrower one", async () => {
  const columns = { a: t.tinyint(), b: t.smallint(), c: float, d: json };
  const source = feed("a", [{ a: 1, b: 300, c: 0.1, d: "x" }], { columns, write: "append" });
  const lake = await openLake([source.asset]);
  await build(lake);
  const edited = (edits) => openLake([source.declare({ columns: { ...columns, ...edits } })], { lake: lake.path });
  expect(await failure(await edited({ b: t.tinyint() }))).toMatch(/^SCHEMA_CHANGED.*was smallint and is now tinyint/);
  const wider = await edited({ a: t.smallint(), b: float, c: t.double(), d: t.string() });
  await build(wider);
  expect(await cells(wider, "select *, typeof(d) from bronze.a")).toEqual([
    [1, 300, Math.fround(0.1), '"x"', "VARCHAR"],
  ]);
  expect(await verdicts(wider)).toEqual({ "bronze.a": "current" });
  expect(source.calls).toHaveLength(1);
});

test("an external table's small numbers are wide unless they are declared", async () => {
  const columns = { n: t.tinyint(), x: float };
  const owner = await openLake([feed("a", [{ n: 100, x: 0.1 }], { columns }).asset]);
  await build(owner);
  const external = `${owner.path}/bronze/a`;
  const lake = await openLake([bronze("loose", { external }), bronze("typed", { external, columns })]);
  expect(await cells(lake, "select n * n, typeof(x) from bronze.loose")).toEqual([[10000, "DOUBLE"]]);
  expect(await cells(lake, "select typeof(n), x from bronze.typed")).toEqual([["TINYINT", Math.fround(0.1)]]);
});

test("check warns of an interval or an enum that is stored as text", async () => {
  const columns = {
    wait: t.string(),
    size: t.array(t.string()),
    meant: t.string(),
    s: t.struct({ interval: t.string() }),
  };
  const sql = `select interval 5 day as wait, ['s'::enum('s', 'l')] as size, (interval 5 day)::varchar as meant, {"interval": 'x'} as s`;
  const { warnings } = await (await openLake([bronze("a", { columns, sql })])).check();
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringContaining('"wait" is an interval that is stored as text'),
    expect.stringContaining('"size" is an enum that is stored as text'),
  ]);
});
