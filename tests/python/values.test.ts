import { bronze, silver, t, values } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, inPython } from "../support/projects.js";
import { cases, describeWithFrames, script } from "./support.js";

const params = { pick: t.string() };
const IMPORTS = "import datetime as dt, decimal, numpy as np, pandas as pd, polars as pl, pyarrow as pa";

const rowsOf = async (run, pick, options = {}) =>
  (await testAsset(bronze("given", { params, run, ...options }), { params: { pick } })).rows;

describeWithFrames("what a Python body gives", () => {
  test("pandas, Polars, pyarrow and dicts cross exactly", async () => {
    const run = cases(IMPORTS, {
      filtered: `pd.DataFrame({"a": [1, 2, 3]}).query("a != 2")`,
      grouped: `pd.DataFrame({"k": ["x", "x", "y"], "a": [1, 2, 3]}).groupby("k").sum()`,
      missing: `pd.DataFrame({"a": [1, None], "b": pd.Categorical(["x", None]), "c": [pd.NaT, pd.Timestamp("2024-01-01 01:00:00.000001", tz="Europe/Paris").as_unit("ns")]})`,
      nanos: `pd.DataFrame({"c": pd.to_datetime(["2024-01-01 00:00:00.000000001", "2024-01-01 00:00:00.000001000"], utc=True)})`,
      lazy: `pl.LazyFrame({"a": [2, 1], "b": ["é", None]}).filter(pl.col("a") > 0)`,
      unsigned: `pl.DataFrame({"a": pl.Series([2**64 - 1], dtype=pl.UInt64), "b": pl.Series(["x"], dtype=pl.Categorical), "c": [["p", None]], "d": pl.Series(["y"], dtype=pl.Enum(["y"]))}).lazy()`,
      views: `pa.table({"a": pa.array(["x"], pa.string_view()), "b": pa.array(["y"], pa.large_string()), "c": pa.array([1.5], pa.float32()).cast(pa.float16()), "d": pa.array([decimal.Decimal("1.25")], pa.decimal256(60, 2)), "e": pa.array([1], pa.timestamp("s"))})`,
      batches: `iter([pa.table({"a": pa.array([1], pa.int8()), "b": [None]}), pl.DataFrame({"b": ["x"], "a": [2.5]}), None, pd.DataFrame({"c": [True], "b": [np.nan]})])`,
      dicts: `[{"a": 1}, {"a": 2, "b": {"c": [1]}}]`,
      none: "None",
      empty: "pd.DataFrame()",
    });
    const a = { a: t.int().nullable() };
    expect(await rowsOf(run, "filtered")).toEqual([{ a: 1n }, { a: 3n }]);
    expect(await rowsOf(run, "grouped")).toEqual([
      { k: "x", a: 3n },
      { k: "y", a: 3n },
    ]);
    const columns = { ...a, b: t.string().nullable(), c: t.timestamp().nullable() };
    expect(await rowsOf(run, "missing", { columns })).toEqual([
      { a: 1, b: "x", c: null },
      { a: null, b: null, c: "2024-01-01T00:00:00.000001Z" },
    ]);
    const nanos = await testAsset(bronze("given", { params, run, onInvalid: "quarantine" }), {
      params: { pick: "nanos" },
    });
    expect(nanos.rows).toEqual([{ c: "2024-01-01T00:00:00.000001Z" }]);
    expect(nanos.quarantined).toMatchObject([{ _failed_checks: ["invalid:c"] }]);
    expect(await rowsOf(run, "lazy")).toEqual([
      { a: 1n, b: null },
      { a: 2n, b: "é" },
    ]);
    expect(await rowsOf(run, "unsigned")).toEqual([{ a: "18446744073709551615", b: "x", c: ["p", null], d: "y" }]);
    expect(await rowsOf(run, "views")).toEqual([
      { a: "x", b: "y", c: 1.5, d: "1.25", e: "1970-01-01T00:00:01.000000" },
    ]);
    expect(await rowsOf(run, "batches")).toEqual([
      { a: 1, b: null, c: null },
      { a: 2.5, b: "x", c: null },
      { a: null, b: null, c: true },
    ]);
    expect(await rowsOf(run, "dicts", { columns: { ...a, b: t.json().nullable() } })).toEqual([
      { a: 1, b: null },
      { a: 2, b: { c: [1] } },
    ]);
    expect(await rowsOf(run, "none", { columns: a })).toEqual([]);
    expect(await rowsOf(run, "empty", { columns: a })).toEqual([]);
    await expect(rowsOf(run, "none")).rejects.toThrow("Return an empty table that has a schema");
    await expect(rowsOf(run, "missing", { columns: { ...columns, a: t.int() } })).rejects.toThrow('"a" is required');
    await expect(rowsOf(run, "batches", { columns: a })).rejects.toThrow("2.5 does not fit");
    await expect(rowsOf(run, "unsigned", { columns: { a: t.bigint() } })).rejects.toThrow("does not fit");
    const strict = silver("strict", { params, run, columns: a });
    await expect(testAsset(strict, { params: { pick: "grouped" } })).rejects.toThrow('"k", which is not a declared');
  });

  test("what would lose a value is refused, and the advice works", async () => {
    const big = `pa.table({"a": [2**53 + 1, None]})`;
    const refused = {
      rounded: [`${big}.to_pandas()`, "may have been rounded"],
      index: [`pd.DataFrame({"a": [1]}, index=["x"])`, "has values and no name"],
      duration: [`pa.table({"a": [dt.timedelta(1)]})`, "duration[us], which Delta cannot store"],
      times: [`[{"a": dt.date(2024, 1, 1)}, {"a": dt.datetime(2024, 1, 1, 12)}]`, "mixes dates and times"],
      mixed: [`[{"a": 1}, {"a": "x"}]`, '"a" has values of no one type'],
      twice: [`pa.table({"a": [1], "A": [2]})`, 'two columns named "A"'],
      number: ["7", "a value of the type int"],
    };
    const run = cases(IMPORTS, {
      ...Object.fromEntries(Object.entries(refused).map(([name, [text]]) => [name, text])),
      whole: `${big}.to_pandas(types_mapper=pd.ArrowDtype)`,
    });
    const columns = { a: t.bigint().nullable() };
    for (const [pick, [, message]] of Object.entries(refused))
      await expect(rowsOf(run, pick, { columns }), pick).rejects.toThrow(message);
    expect(await rowsOf(run, "whole", { columns })).toEqual([{ a: 2n ** 53n + 1n }, { a: null }]);
  });

  test("files that conform are committed as written, with true statistics", async () => {
    const { run } = script(`${IMPORTS}
def run(context):
    rows = 300_000
    frame = pl.select(i=pl.int_range(rows)).select(
        i=pl.when(pl.col("i") > 150_000).then(pl.col("i") - 200_000),
        small=(pl.col("i") % 100).cast(pl.Int8),
        s=pl.col("i").cast(pl.String),
        long=pl.lit("é" * 50) + pl.col("i").cast(pl.String),
        f=pl.when((pl.col("i") == 7) & (context.partition.key == "nan")).then(float("nan")).otherwise(pl.col("i") / 8),
        d=(pl.col("i") - 9).cast(pl.Decimal(20, 2)),
        at=(pl.col("i") * 1001).cast(pl.Datetime("us", "UTC")),
        on=pl.col("i").cast(pl.Date),
        b=pl.col("i") > 3,
        bytes=pl.lit(b"x"),
    )
    return frame.to_arrow() if context.partition.key == "arrow" else frame
`);
    const partitions = values({ column: "key", keys: ["arrow", "nan", "polars"] });
    const lake = await openLake([bronze("written", { partitions, run })], { concurrency: 1 });
    await build(lake);
    const { writers, bounds, late } = await inPython(
      `${lake.path}/bronze/written`,
      `
table = DeltaTable(path)
parts = table.to_pyarrow_dataset().get_fragments()
actions = pa.table(table.get_add_actions(flatten=True)).sort_by("partition.key").to_pylist()
late = QueryBuilder().register("t", table).execute("select count(s) as n from t where i >= 99990 and long > 'a'")
result = {
    "writers": {str(part.partition_expression).split('"')[1]: part.metadata.created_by.split()[0] for part in parts},
    "bounds": [{name[4:]: f"{file[name]}|{file['max' + name[3:]]}|{file['null_count' + name[3:]]}" for name in file if name.startswith("min.")} for file in actions],
    "late": pa.table(late.read_all()).to_pylist(),
}`,
    );
    expect(writers).toEqual({ arrow: "parquet-cpp-arrow", nan: "DuckDB", polars: "Polars" });
    const expected = {
      i: "-49999|99999|150001",
      small: "0|99|0",
      s: "0|99999|0",
      long: `${"é".repeat(50)}0|${"é".repeat(50)}99999|0`,
      f: "-0.0|37499.875|0",
      d: "-9.00|299990.00|0",
      at: "1970-01-01 00:00:00+00:00|1970-01-01 00:05:00.299000+00:00|0",
      on: "1970-01-01|2791-05-16|0",
      b: "False|True|0",
    };
    expect(bounds).toEqual([expected, expect.objectContaining({ f: "None|None|0" }), expected]);
    expect(late).toEqual([{ n: 30 }]);
  });

  test("a conforming file is still audited", async () => {
    const { run } = script(`import pyarrow as pa
def run(context):
    return pa.table({"a": [1, 1], "on": pa.array([0, context.params["day"]], pa.date32())})
`);
    const checks = { one: { unique: ["a"] } };
    const asset = bronze("given", { run, checks, params: { day: t.int() } });
    expect((await testAsset(asset, { params: { day: 1 } })).error?.code).toBe("CHECK_FAILED");
    await expect(testAsset(asset, { params: { day: 3_000_000 } })).rejects.toThrow("does not fit");
  });
});
