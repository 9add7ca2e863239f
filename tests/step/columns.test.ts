import {
  Decimal,
  Float64,
  Int32,
  makeData,
  makeVector,
  Table,
  TimestampNanosecond,
  tableFromArrays,
  Utf8,
  vectorFromArray,
} from "apache-arrow";
import { bronze, silver, t } from "medallion";
import { describe, expect, test } from "vitest";
import { EVERY_TYPE, EVERY_VALUE } from "../support/every-type.js";
import { openLake } from "../support/lake.js";
import { build, cells, failure, ID, ID_VALUE, ids, statusOf } from "../support/projects.js";

const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

test("every type survives run, sql, rows(), all() and Arrow", async () => {
  const source = bronze("source", { columns: EVERY_TYPE, run: () => EVERY_VALUE });
  const copy = (name, body) => silver(name, { deps: { source }, columns: EVERY_TYPE, ...body });
  const assets = [
    source,
    copy("by_sql", { sql: "select * from source" }),
    copy("by_rows", { run: ({ deps }) => deps.source.rows() }),
    copy("by_all", { run: ({ deps }) => deps.source.all() }),
    copy("by_arrow", { run: ({ deps }) => deps.source.arrow() }),
    copy("merged", { sql: "from source", write: { merge: ["id"] } }),
    copy("appended", { sql: "from source", write: "append-new" }),
    copy("screened", { sql: "from source", onInvalid: "quarantine" }),
  ];
  const lake = await openLake(assets);
  await build(lake);
  for (const asset of assets) expect(byId(await lake.read(asset)), asset.key).toEqual(EVERY_VALUE);
  expect(new Set((await build(lake, { force: true })).map((step) => step.outcome))).toEqual(new Set(["unchanged"]));
});

/** Builds one asset for each case, and gives its value or its error. */
async function outcomesOf(cases, body) {
  const assets = cases.map(([column, given], index) => bronze(`c${index}`, { columns: { x: column }, ...body(given) }));
  const lake = await openLake(assets);
  const { steps } = await lake.materialize();
  const found = [];
  for (const [index, { error }] of steps.entries()) found.push(error ?? (await lake.read(assets[index]))[0].x);
  return found;
}

async function expectMisfits(cases, body) {
  expect(await outcomesOf(cases, body)).toEqual(
    cases.map(([, , shown]) => ({
      code: "VALUE_INVALID",
      message: expect.stringMatching(new RegExp(`^bronze.c\\d+: .*column "x".*${shown}`, "s")),
    })),
  );
}

describe("from run", () => {
  const body = (x) => ({ run: () => [{ x }] });

  test("a value that does not fit fails, naming the column and the value", () =>
    expectMisfits(
      [
        [t.int(), 1.5, "1.5"],
        [t.int(), 2 ** 31, "2147483648"],
        [t.int(), "1", "'1'"],
        [t.int(), null, "null"],
        [t.int(), Number.NaN, "NaN"],
        [t.bigint(), 2n ** 63n, "9223372036854775808"],
        [t.bigint(), 2 ** 53, "9007199254740992"],
        [t.decimal(10, 2), "1.005", "1.005"],
        [t.decimal(4, 2), 99.995, "99.995"],
        [t.decimal(4, 2), Number.POSITIVE_INFINITY, "Infinity"],
        [t.date(), "2024-02-30", "2024-02-30"],
        [t.date(), "1900-02-29", "1900-02-29"],
        [t.timestamp(), "2024-01-01T00:00:00", "2024"],
        [t.timestamp(), "2024-01-01T00:00:00.0000001Z", "0000001"],
        [t.timestamp(), new Date(Number.NaN), "Invalid Date"],
        [t.timestampNtz(), "2024-01-01T00:00:00Z", "2024"],
        [t.string(), 1, "1"],
        [t.string(), "\ud800", "ud800"],
        [t.boolean(), 1, "1"],
        [t.binary(), "ab", "ab"],
        [t.array(t.int()), [1, null], "null"],
        [t.struct({ a: t.int() }), { b: 2 }, "b: 2"],
        [t.map(t.string(), t.int()), { a: 1 }, "a: 1"],
      ],
      body,
    ));

  test("other spellings of a value that fits are taken", async () => {
    const cases = [
      [t.decimal(10, 2), 1.005, "1.01"],
      [t.decimal(10, 2), -0.001, "0.00"],
      [t.decimal(10, 2), "1.500", "1.50"],
      [t.decimal(30, 0), 1e21, "1000000000000000000000"],
      [t.timestamp(), new Date(5), "1970-01-01T00:00:00.005000Z"],
      [t.timestamp(), "2024-01-01T01:30:00.000007+05:30", "2023-12-31T20:00:00.000007Z"],
      [t.bigint(), 5, 5n],
      [t.string().nullable(), undefined, null],
      [t.map(t.int(), t.date()), new Map([[1, "2024-01-01"]]), new Map([[1, "2024-01-01"]])],
      [
        t.map(t.binary(), t.boolean()),
        new Map([[Uint8Array.of(0, 255), true]]),
        new Map([[Uint8Array.of(0, 255), true]]),
      ],
    ];
    expect(await outcomesOf(cases, body)).toEqual(cases.map(([, , stored]) => stored));
  });

  test.each([
    [() => [{ idd: 1 }], /COLUMN_MISMATCH .*"idd".*Did you mean "id"/],
    [() => [1], /COLUMN_MISMATCH .*where a row was expected/],
    [() => undefined, /BODY_FAILED .*array of rows/],
    [() => Promise.reject("just text"), /BODY_FAILED bronze.a: just text/],
  ])("what is not rows is refused: %#", async (run, message) => {
    expect(await failure(await openLake([bronze("a", { columns: ID, run })]))).toMatch(message);
  });
});

describe("from sql", () => {
  const body = (x) => ({ sql: `select ${x} as x` });

  test("a value that does not fit fails, where DuckDB would round or guess", () =>
    expectMisfits(
      [
        [t.int(), "1.5", "1.5"],
        [t.int(), "1.5::double", "1.5"],
        [t.int(), "'1.7'", "1.7"],
        [t.int(), "2147483648", "2147483648"],
        [t.int(), "null", "null"],
        [t.int(), "true", "true"],
        [t.bigint(), "9223372036854775808", "9223372036854775808"],
        [t.bigint(), "9223372036854775808::double", "9.2"],
        [t.double(), "9007199254740993", "9007199254740993"],
        [t.double(), "'1e999'", "1e999"],
        [t.decimal(10, 2), "1.005", "1.005"],
        [t.decimal(10, 2), "'1.005'", "1.005"],
        [t.decimal(4, 2), "100", "100"],
        [t.decimal(4, 2), "'nan'::double", "nan"],
        [t.date(), "'2024-02-30'", "2024-02-30"],
        [t.date(), "timestamp '2024-01-01 05:00:00'", "05:00"],
        [t.date(), "'infinity'::date", "infinity"],
        [t.timestamp(), "'2024-01-01 00:00:00.0000001'", "0000001"],
        [t.timestampNtz(), "'2024-01-01 00:00:00.000000001'::timestamp_ns", "000000001"],
        [t.timestampNtz(), "'2024-01-01 00:00:00+02'", "02"],
        [t.boolean(), "2", "2"],
        [t.string(), "[1]", "1"],
        [t.array(t.int()), "[1, 1.5]", "1.5"],
        [t.array(t.int()), "[1, null]", "NULL"],
        [t.struct({ a: t.int() }), "{a: 1, b: 2}", "b"],
        [t.struct({ a: t.array(t.int()) }), "{a: [0.5]}", "0.5"],
        [t.map(t.string(), t.int()), "map {'a': 1.5}", "1.5"],
      ],
      body,
    ));

  test("a value that fits exactly is taken from another type", async () => {
    const cases = [
      [t.int(), "2.0::double", 2],
      [t.int(), "'1.0'", 1],
      [t.bigint(), "sum(1)", 1n],
      [t.decimal(10, 2), "1.005::double", "1.01"],
      [t.decimal(10, 2), "1e-7::double", "0.00"],
      [t.decimal(38, 6), "1e20::double", "100000000000000000000.000000"],
      [t.decimal(10, 2), "1.500", "1.50"],
      [t.double(), "0.1", 0.1],
      [t.double(), "0.1::decimal(38, 20)", 0.1],
      [t.date(), "timestamp '2024-01-01'", "2024-01-01"],
      [t.timestamp(), "'2024-01-01 02:00:00+02'", "2024-01-01T00:00:00.000000Z"],
      [t.string(), "5", "5"],
      [t.string(), "'{}'::json", "{}"],
      [t.date().nullable(), "null", null],
      [t.array(t.string()), "[]", []],
      [t.map(t.string(), t.int()), "map {}", new Map()],
      [t.struct({ a: t.int(), b: t.string() }), "{b: 'x', a: 1}", { a: 1, b: "x" }],
    ];
    expect(await outcomesOf(cases, body)).toEqual(cases.map(([, , stored]) => stored));
  });

  test.each([
    ["select value, id from wide", /nothing failed/],
    ["select * from wide", /nothing failed/],
    ["select w.* exclude (value), 'y' as VALUE from wide w -- the end", /nothing failed/],
    ["from wide;", /nothing failed/],
    ["select id from wide", /COLUMN_MISMATCH .*no column "value"/],
    ["select id * 2 as id, value, spare from wide", /COLUMN_MISMATCH .*"spare"/],
    ["select *, 1 as name from wide", /COLUMN_MISMATCH .*"name"/],
    ["select *, id + 1 as id from wide", /COLUMN_MISMATCH .*two columns named "id"/],
    ["select id, valeu from wide", /SQL_INVALID .*valeu/],
  ])("columns meet by name: %s", async (sql, outcome) => {
    const wide = bronze("wide", {
      columns: { ...ID_VALUE, spare: t.int() },
      sql: "select 1 id, 'x' as value, 2 spare",
    });
    expect(await failure(await openLake([silver("b", { deps: { wide }, columns: ID_VALUE, sql })]))).toMatch(outcome);
  });
});

describe("from Arrow", () => {
  const body = (x) => ({ run: () => new Table({ x }) });
  const raw = (type, data) => makeVector(makeData({ type, length: 1, data }));

  test("a value that does not fit fails", () =>
    expectMisfits(
      [
        [t.int(), vectorFromArray([1.5], new Float64()), "1.5"],
        [t.int(), vectorFromArray([2n ** 31n]), "2147483648"],
        [t.int(), vectorFromArray([null], new Int32()), "null"],
        [t.date(), vectorFromArray(["2024-02-30"], new Utf8()), "2024-02-30"],
        [t.decimal(10, 2), raw(new Decimal(3, 10, 128), Uint32Array.of(1005, 0, 0, 0)), "1.005"],
        [t.timestampNtz(), raw(new TimestampNanosecond(), BigInt64Array.of(1n)), "000000001"],
        [t.timestamp(), raw(new TimestampNanosecond("UTC"), BigInt64Array.of(1n)), "000000001"],
      ],
      body,
    ));

  test("tables, batches and rows mix in one body", async () => {
    const a = bronze("a", {
      columns: ID_VALUE,
      async *run() {
        yield { id: 1 };
        yield tableFromArrays({ value: ["two"], id: [2] });
        yield ids(3);
        yield tableFromArrays({ id: Int32Array.of(4) }).batches[0];
      },
    });
    const lake = await openLake([a]);
    await build(lake);
    expect(await cells(lake, "from bronze.a")).toEqual([
      [1, null],
      [2, "two"],
      [3, null],
      [4, null],
    ]);
  });
});

test.each([
  {
    run: () => [
      { id: 1, value: "fine" },
      { id: 1.5, value: "odd" },
    ],
  },
  { sql: "from (values (1.0, 'fine'), (1.5, 'odd')) t(id, value)" },
  { run: () => tableFromArrays({ id: [1, 1.5], value: ["fine", "odd"] }) },
])("onInvalid sets a misfit aside, with its raw row: %#", async (body) => {
  const lake = await openLake([bronze("a", { columns: ID_VALUE, onInvalid: "quarantine", ...body })]);
  expect(await build(lake)).toMatchObject([{ rows: 1, quarantined: 1 }]);
  expect(await cells(lake, "from bronze.a")).toEqual([[1, "fine"]]);
  const [held] = await lake.query("from quarantine.bronze_a");
  expect(held).toMatchObject({ id: null, value: "odd", _failed_checks: ["invalid:id"] });
  expect(JSON.parse(held._raw)).toEqual({ id: 1.5, value: "odd" });
});

test.each([{ run: () => [] }, { async *run() {} }, { sql: "select 1 as id, 'x' as value where false" }])(
  "an empty result is an empty table with its columns: %#",
  async (body) => {
    const a = bronze("a", { columns: ID_VALUE, ...body });
    const lake = await openLake([silver("n", { deps: { a }, columns: ID, sql: "select count(value) as id from a" })]);
    await build(lake);
    expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "current", rows: 0, version: 0 });
    expect((await lake.query("describe bronze.a")).map((column) => column.column_name)).toEqual(["id", "value"]);
    expect(await cells(lake, "from silver.n")).toEqual([0]);
  },
);

test("a column may have a name that SQL, DuckDB or JavaScript uses", async () => {
  const names = [
    "select",
    "filename",
    "file_index",
    "constructor",
    'a"b',
    "o'c",
    "a.b",
    "é",
    "c0",
    "g0",
    "file",
    "h",
    "n",
    "o",
    "given",
    "row",
  ];
  const row = (value) => Object.fromEntries(names.map((name) => [name, value]));
  const columns = Object.fromEntries(names.map((name) => [name, t.int()]));
  let rows = [row(1), row(-1)];
  const checks = { positive: { expect: '"select" > 0', otherwise: "quarantine" }, once: { unique: ["n", "a.b"] } };
  const a = bronze("a", { columns, checks, run: () => rows, write: { merge: ["file"] }, partitionBy: ["filename"] });
  const b = silver("b", { deps: { a }, columns, sql: "from a", onInvalid: "quarantine" });
  const c = silver("c", { deps: { a }, columns, sql: "from a", write: { history: ["file"] } });
  const lake = await openLake([b, c]);
  await build(lake);
  rows = [{ ...row(2), file: 1 }];
  await build(lake, { force: true });
  expect(await lake.read(b)).toEqual(rows);
  expect(await lake.read(c)).toHaveLength(2);
});
