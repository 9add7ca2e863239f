import { join } from "node:path";
import fc from "fast-check";
import { bronze, t } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempLake } from "../../support/lake.js";
import { needs, sharedData } from "../../support/prerequisites.js";
import { build, damage, dataFilesAt, days, feed, ID, ID_VALUE, ids } from "../../support/projects.js";

/** Builds one version for each side, and gives the open lake. */
async function versionsOf(...sides: [columns: object, rows: object[], options?: object][]) {
  const path = await tempLake();
  let lake: Awaited<ReturnType<typeof openLake>>;
  for (const [columns, rows, options] of sides) {
    lake = await openLake([bronze("a", { columns, run: () => rows, ...options } as never)], { lake: path });
    await build(lake, { force: true });
  }
  return lake;
}

test("the counts equal those of a plain multiset comparison, with repeated and null keys", async () => {
  const columns = { id: t.int().nullable(), value: t.double().nullable() };
  const row = fc.record({ id: fc.constantFrom(null, 1, 2, 3, 4, 5), value: fc.constantFrom(null, Number.NaN, 1) });
  const sides = fc.sample(fc.array(row, { maxLength: 14, size: "max" }), { seed: 7, numRuns: 6 });
  const lake = await versionsOf(...sides.map((rows): [object, object[]] => [columns, rows]));
  const less = (rows, others) => {
    const left = [...rows];
    for (const { id, value } of others) {
      const index = left.findIndex((each) => each.id === id && Object.is(each.value, value));
      if (index >= 0) left.splice(index, 1);
    }
    return left;
  };
  for (const [from, before] of sides.entries()) {
    const to = (from + 2) % sides.length;
    const [added, removed] = [less(sides[to], before), less(before, sides[to])];
    const having = (rows, key) => rows.filter(({ id }) => id === key).length;
    const changed = [null, 1, 2, 3, 4, 5].reduce(
      (sum, key) => sum + Math.min(having(added, key), having(removed, key)),
      0,
    );
    expect(await lake.diff("bronze.a", { from, to })).toMatchObject({
      added: added.length,
      removed: removed.length,
      changed: 0,
      key: null,
    });
    expect(await lake.diff("bronze.a", { from, to, key: "id" })).toMatchObject({
      added: added.length - changed,
      removed: removed.length - changed,
      changed,
    });
  }
});

test("a unique check is the key; nested values are compared by value, and volatile ones not at all", async () => {
  const columns = {
    ...ID,
    n: t.struct({ tags: t.array(t.double().nullable()), by: t.map(t.string(), t.int()) }).nullable(),
    sign: t.string().nullable(),
    seen: t.int().volatile(),
  };
  const options = { checks: { one: { unique: ["id"] } } };
  const n = (tags, ...by) => ({ tags, by: new Map(by) });
  const lake = await versionsOf(
    [
      columns,
      [
        { id: 1, n: n([Number.NaN, null], ["a", 1], ["b", 2]), seen: 1 },
        { id: 2, n: n([1]), sign: "", seen: 1 },
        { id: 3, seen: 1 },
        { id: 5, seen: 1 },
      ],
      options,
    ],
    [
      columns,
      [
        { id: 1, n: n([Number.NaN, null], ["b", 2], ["a", 1]), seen: 2 },
        { id: 2, n: n([1, null]), seen: 2 },
        { id: 4, seen: 2 },
        { id: 5, sign: "x", seen: 2 },
      ],
      options,
    ],
  );
  expect(await lake.diff("bronze.a")).toEqual({
    asset: "bronze.a",
    from: { branch: null, version: 0, rows: 4 },
    to: { branch: null, version: 1, rows: 4 },
    added: 1,
    removed: 1,
    changed: 2,
    columns: [],
    key: ["id"],
    ignored: ["seen"],
    repeatedKeys: 0,
    changedColumns: [
      { name: "n", rows: 1 },
      { name: "sign", rows: 2 },
    ],
    samples: {
      added: [{ id: 4, n: null, sign: null }],
      removed: [{ id: 3, n: null, sign: null }],
      changed: [
        {
          key: { id: 2 },
          from: { n: { tags: [1], by: {} }, sign: "" },
          to: { n: { tags: [1, null], by: {} }, sign: null },
        },
        { key: { id: 5 }, from: { sign: null }, to: { sign: "x" } },
      ],
    },
  });
});

test("changed columns are listed, and a wider type alone changes no row", async () => {
  const lake = await versionsOf(
    [
      { id: t.int(), price: t.decimal(5, 1), code: t.int(), at: t.struct({ x: t.int() }), gone: t.date() },
      [1, 2].map((id) => ({ id, price: "1.5", code: 7, at: { x: 1 }, gone: "2024-01-01" })),
    ],
    [
      {
        id: t.bigint(),
        price: t.decimal(9, 3),
        code: t.string(),
        at: t.struct({ y: t.int(), x: t.double() }),
        more: t.int().nullable(),
      },
      [
        { id: 1n, price: "1.500", code: "7", at: { y: 0, x: 1 } },
        { id: 2n, price: "1.501", code: "7", at: { y: 0, x: 1 } },
      ],
    ],
    [{ other: t.int() }, [{ other: 1 }]],
  );
  expect(await lake.diff("bronze.a", { to: 1, key: ["ID"] })).toMatchObject({
    added: 0,
    removed: 0,
    changed: 1,
    changedColumns: [{ name: "price", rows: 1 }],
    columns: [
      { name: "id", from: "int", to: "bigint" },
      { name: "price", from: "decimal(5,1)", to: "decimal(9,3)" },
      { name: "code", from: "int", to: "string" },
      { name: "at", from: "struct<x:int>", to: "struct<y:int,x:double>" },
      { name: "more", from: null, to: "int?" },
      { name: "gone", from: "date", to: null },
    ],
  });
  expect(await lake.diff("bronze.a")).toMatchObject({ added: 1, removed: 2, changed: 0 });
  expect(await lake.diff("bronze.a", { to: 0 })).toMatchObject({ from: { version: null }, added: 2, removed: 0 });
  await expect(lake.diff("bronze.a", { to: 1, key: "more" })).rejects.toThrow(
    '"more", which is not a column of both sides',
  );
  await expect(lake.diff("bronze.a", { samples: 1001 })).rejects.toMatchObject({ code: "USAGE" });
});

test("a merge key holds within a partition, and files that both sides share are never opened", async () => {
  const rows = { "2024-01-01": [{ id: 1, value: "a" }], "2024-01-02": [{ id: 1, value: "b" }] };
  const raw = feed("raw", rows, { columns: ID_VALUE, partitions: days("2024-01-02"), write: { merge: ["id"] } });
  const lake = await openLake([raw.asset]);
  await build(lake);
  raw.rows = { ...rows, "2024-01-02": [{ id: 1, value: "c" }, ...ids(2)] };
  await build(lake);
  await build(lake, { force: true, partitions: "2024-01-02" });
  const folder = `${lake.path}/bronze/raw`;
  await damage(folder, (await dataFilesAt(folder))[0]);
  expect(await lake.diff(raw.asset)).toMatchObject({
    added: 1,
    removed: 0,
    changed: 1,
    key: ["id", "day"],
    samples: { changed: [{ key: { id: 1, day: "2024-01-02" }, from: { value: "b" }, to: { value: "c" } }] },
  });
});

test.runIf(needs(sharedData, "The shared data"))(
  "tables that Spark wrote have a history, a past and diffs, also with deletion vectors",
  async () => {
    const outside = (name, folder) => bronze(name, { external: join(sharedData, "delta-tables", folder) });
    const lake = await openLake([outside("simple", "simple_table"), outside("vectors", "table-with-dv-small")]);
    const { versions } = await lake.history("bronze.vectors");
    expect(versions).toMatchObject([
      { kind: "foreign", rows: 8, reason: expect.stringMatching(/^DELETE by /) },
      { rows: 10 },
    ]);
    expect(await lake.query("select count(*)::int as n from bronze.vectors", { asOf: versions[1].at })).toEqual([
      { n: 10 },
    ]);
    expect(await lake.diff("bronze.vectors")).toMatchObject({
      added: 0,
      removed: 2,
      samples: { removed: [{ value: 0 }, { value: 9 }] },
    });
    expect((await lake.diff("bronze.simple", { to: 3 })).samples).toMatchObject({
      added: ids("106", "108"),
      removed: ids("6", "8"),
    });
  },
);
