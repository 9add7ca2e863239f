import { bronze, silver, t } from "medallion";
import { describe, expect, test } from "vitest";
import { openLake, tempLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { build, cells, failure, feed, ID, ids, inPython } from "../support/projects.js";

const made = (columns, sql, more = {}) =>
  silver("a", { deps: { one: feed("one", ids(1)).asset }, columns, sql, ...more });
const count = async (lake, from) => (await cells(lake, `select count(*)::int from ${from}`))[0];

test.each([
  ["date", t.date()],
  ["timestamptz", t.timestamp()],
])("an infinite %s is refused, though a whole row group of nulls comes first", async (name, type) => {
  const sql = (value) => `select case when range > 130000 then '${value}'::${name} end as d from range(140000)`;
  expect(await failure(await openLake([made({ d: type.nullable() }, sql("infinity"))]))).toMatch(
    /^VALUE_INVALID .*infinity/,
  );
  await build(await openLake([made({ d: type.nullable() }, sql("2024-01-01"))]));
});

test("a stored -0 equals 0, and one NaN another, in a query and in an asset's SQL", async () => {
  const a = made(
    { x: t.double(), n: t.double(), s: t.struct({ x: t.double() }) },
    `select round(if(range = 0, 5, -0.001::double), 2) as x, if(range = 0, 5, -('nan'::double)) as n, {x: x} as s from range(5001)`,
  );
  const lake = await openLake([
    silver("b", { deps: { a }, columns: ID, sql: "select count(*) as id from a where x = 0" }),
  ]);
  await build(lake);
  expect(await cells(lake, "from silver.b")).toEqual([5000]);
  for (const where of ["x = 0", "x in (0, 7)", "s.x = 0", "n = 'nan'::double", "n > 100"])
    expect(await count(lake, `silver.a where ${where}`), where).toBe(5000);
});

test("bytes that are not printable are found, in a query and as the key of a merge", async () => {
  const declare = (id) =>
    made(
      { b: t.binary(), s: t.struct({ b: t.binary() }), id: t.int() },
      `select unhex('FF') as b, {b: b} as s, ${id} as id`,
      { write: { merge: ["b"] } },
    );
  const first = await openLake([declare(1)]);
  await build(first);
  for (const where of ["b = unhex('FF')", "s.b = unhex('FF')"])
    expect(await count(first, `silver.a where ${where}`), where).toBe(1);
  const second = await openLake([declare(2)], { lake: first.path });
  await build(second, { force: true });
  expect(await cells(second, "select id from silver.a")).toEqual([2]);
});

test.each([{ merge: ["x"] }, "append-new"])(
  "NaN and 0 are each one key, however they were computed: %j",
  async (write) => {
    for (const [stored, fresh] of [
      ["-('nan'::double)", "'nan'::double"],
      ["round(-0.001::double, 2)", "0::double"],
    ]) {
      const declare = (value) => made({ x: t.double(), id: t.int() }, `select ${value} as x, id from one`, { write });
      const first = await openLake([declare(stored)]);
      await build(first);
      const second = await openLake([declare(fresh)], { lake: first.path });
      await build(second, { force: true });
      expect(await count(second, "silver.a"), stored).toBe(1);
    }
  },
);

describe.runIf(needs(python, "Python's deltalake"))("a NaN", () => {
  test("in an early row group leaves no bound in the log", async () => {
    const lake = await openLake([
      made({ x: t.double() }, "select if(range = 3, 'nan'::double, range) as x from range(300000)"),
    ]);
    await build(lake);
    const stats = await inPython(
      `${lake.path}/silver/a`,
      `log = files().open_input_file(f"_delta_log/{0:020}.json").read().decode().splitlines()
result = [json.loads(action["add"]["stats"]) for action in map(json.loads, log) if "add" in action]`,
    );
    expect(stats).toEqual([{ numRecords: 300_000, nullCount: { x: 0 } }]);
  });

  test("in Python's file is greater than every number", async () => {
    const path = await tempLake();
    await inPython(path, `write_deltalake(path, pa.table({"x": [1.0, float("nan"), 3.0]}))`);
    const lake = await openLake([bronze("a", { external: path })]);
    expect([await count(lake, "bronze.a where x <= 100"), await count(lake, "bronze.a where x > 100")]).toEqual([2, 1]);
    expect(await cells(lake, "select max(x) from bronze.a")).toEqual([Number.NaN]);
  });
});
