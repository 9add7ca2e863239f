import { added, bronze, open, silver, t, trailing } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, onTestFinished, test } from "vitest";
import { handMadeTable } from "../support/hand-made-tables.js";
import { openLake } from "../support/lake.js";
import { build, cells, days, feed, ids } from "../support/projects.js";
import { describePython, script } from "./support.js";

const ECHO = `def run(context):
    return context.deps["given"]
`;

async function expectSameRows(lake, some, others) {
  const rows = await cells(lake, `from ${others}`);
  expect(rows).not.toEqual([]);
  expect(await cells(lake, `from ${some}`)).toEqual(rows);
}

describePython("what a Python body is given", () => {
  test("a Dataset has the rows that SQL sees, from the table's own files, on a branch too", async () => {
    const sql = `select i::int as id, [null, 'a/b é'][i] as place, date '2024-01-01' + i::int as "on", 'nan'::double as f,
      1.25::decimal(5, 2) as d, timestamptz '2024-01-01 00:00:00.000001Z' as "at", '{"a":1}'::json as j, 'x'::blob as b,
      [{'x': i}] as list, map {'k': i} as m from range(1, 3) r(i)`;
    const declare = (text) => bronze("raw", { sql: text, partitions: days(), partitionBy: ["place", "on"] });
    const first = await openLake([declare(sql)]);
    await build(first);
    const raw = declare(sql.replace(" from", ", 1 as late from"));
    const { run } = script(`def run(context):
    given = context.deps["given"]
    assert all("/_staging/" not in path and "/staging/" not in path for path in given.files), given.files
    return given.to_table().rename_columns({"day": "read_day"})
`);
    const options = { deps: { given: trailing(raw, 1) }, partitions: days() };
    const same = "select * exclude (day) replace (j::varchar as j), day as read_day from given";
    const assets = [silver("by_python", { ...options, run }), silver("by_sql", { ...options, sql: same })];
    const lake = await open({ assets, lake: first.path, concurrency: 1 }, { branch: "trial" });
    onTestFinished(() => lake.close());
    await build(lake);
    await expectSameRows(lake, "silver.by_python", "silver.by_sql");
    expect(await cells(lake, "select count(*), count(late) from silver.by_python")).toEqual([["10", "0"]]);
  });

  test("a Dataset follows deletion vectors and column mapping", async () => {
    const external = await handMadeTable(`
rows = file("1.parquet", {"col-1": [1, 2, 3]}, {"col-2": "a"}, deleted=vector([1]))
table([field("id", "long", 1), field("p", "string", 2)], [rows], ["deletionVectors", "columnMapping"], by=["p"], mapping="name")`);
    const lake = await openLake([
      silver("copy", { deps: { given: bronze("raw", { external }) }, run: script(ECHO).run }),
    ]);
    await build(lake);
    expect(await cells(lake, "from silver.copy")).toEqual([
      ["1", "a"],
      ["3", "a"],
    ]);
  });

  test("added() shows only the new rows", async () => {
    const source = feed("raw", ids(1), { write: "append" });
    const lake = await openLake([
      silver("copy", { deps: { given: added(source.asset) }, write: "append", run: script(ECHO).run }),
    ]);
    await build(lake);
    source.rows = ids(2);
    await build(lake);
    expect(await cells(lake, "from silver.copy")).toEqual([1, 2]);
  });

  test("parameters, the partition and since come as Python's own values", async () => {
    const { run } = script(`def run(context):
    seen = [context.params, context.partition.key, context.partition.end.isoformat(), context.since, context.deps["given"].count_rows()]
    return [{"id": 1, "seen": str(seen), "on": "2024-01-09"}]
`);
    const asset = silver("seen", {
      deps: { given: feed("raw", []).asset },
      columns: { id: t.int(), seen: t.string(), on: t.date() },
      params: {
        big: t.bigint(),
        price: t.decimal(5, 2),
        on: t.array(t.date()),
        rate: t.double(),
        no: t.int().nullable(),
      },
      partitions: days(),
      write: { merge: ["id"] },
      since: { column: "on", lookback: "1d" },
      run,
    });
    const { rows } = await testAsset(asset, {
      deps: { given: [] },
      partition: "2024-01-01",
      params: { big: 2n ** 60n + 1n, price: "1.10", on: ["2024-02-29"], rate: 2 },
      self: [{ id: 1, seen: "", on: "2024-01-05" }],
    });
    expect(rows[0].seen).toBe(
      "[{'big': 1152921504606846977, 'price': Decimal('1.10'), 'on': [datetime.date(2024, 2, 29)], 'rate': 2.0, 'no': None}, " +
        "'2024-01-01', '2024-01-02T00:00:00+00:00', datetime.date(2024, 1, 4), 0]",
    );
  });
});
