import { added, bronze, files, open, silver, t } from "medallion";
import { describe, expect, onTestFinished, test } from "vitest";
import { openLake, tempFolder, writeFiles } from "../support/lake.js";
import { build, cells, days, failure, ID, ID_VALUE, ids, inPython, run, statusOf } from "../support/projects.js";
import { vendor } from "./support.js";

const MODES = ["append", "append-new", { merge: ["id"] }, { history: ["id"] }];

describe("a new column of an append-new", () => {
  test("does not make the stored rows look new", async () => {
    const folder = tempFolder({ "a.csv": "id,value\n1,x\n2,y\n3,\n" });
    const declare = (columns) => [bronze("a", { columns, write: "append-new", from: files(`${folder}/a.csv`) })];
    const first = await openLake(declare(ID));
    await build(first);
    const lake = await openLake(declare(ID_VALUE), { lake: first.path });
    await build(lake);
    await build(lake, { force: true });
    expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2, 3]);
    writeFiles(folder, { "a.csv": "id,value\n1,x\n2,y\n3,\n4,z\n" });
    await build(lake);
    expect(await cells(lake, "select concat(id, value) from bronze.a")).toEqual(["1", "2", "3", "4z"]);
  });

  test("counts for a row that was written with it, though it was null", async () => {
    const source = await vendor({ write: "append-new" });
    source.rows = ids(1);
    await build(await source.open());
    const lake = await source.open({ columns: ID_VALUE });
    for (const rows of [
      ids(2),
      [
        { id: 1, value: "x" },
        { id: 2, value: "x" },
      ],
    ]) {
      source.rows = rows;
      await build(lake);
      await lake.optimize();
    }
    expect(await cells(lake, "select concat(id, value) from bronze.a")).toEqual(["1", "2", "2x"]);
  });

  test("may be a field of a struct", async () => {
    const source = await vendor({ write: "append-new", columns: { at: t.array(t.struct({ x: t.int() })) } });
    source.rows = [{ at: [{ x: 1 }] }];
    await build(await source.open());
    const lake = await source.open({ columns: { at: t.array(t.struct({ x: t.int(), y: t.int().nullable() })) } });
    source.rows = [{ at: [{ x: 1, y: 5 }] }, { at: [{ x: 2, y: 6 }] }];
    await build(lake);
    expect(await cells(lake, 'select "at"[1].x, "at"[1].y from bronze.a')).toEqual([
      [1, null],
      [2, 6],
    ]);
  });
});

describe.each(MODES)("%j", (write) => {
  test("has its stored rows audited by a new check, before a load that is due", async () => {
    const source = await vendor({ write });
    source.rows = ids(-5, 1);
    await build(await source.open());
    source.rows = ids(2);
    const failing = await source.open({ checks: { positive: { expect: "id >= 0" } } });
    expect(await failure(failing)).toMatch(/^CHECK_FAILED .*stored rows.*-5/);
    expect(source.calls).toBe(1);
    const lake = await source.open({ checks: { positive: { expect: "id >= 0", otherwise: "quarantine" } } });
    await build(lake);
    expect([
      await cells(lake, "select id from bronze.a"),
      await cells(lake, "select id from quarantine.bronze_a"),
    ]).toEqual([[1, 2], [-5]]);
    expect(await run(lake)).toEqual({});
  });
});

const BEFORE = {
  id: t.int(),
  total: t.decimal(5, 2),
  place: t.struct({ town: t.string() }),
  tags: t.map(t.string(), t.int()),
};
const AFTER = {
  id: t.bigint(),
  amount: t.decimal(9, 3).renamedFrom("total"),
  place: t.struct({ city: t.string().renamedFrom("town"), zip: t.string().nullable() }),
  tags: t.map(t.string(), t.bigint()),
};
const before = (id) => ({ id, total: "1.50", place: { town: "Oslo" }, tags: new Map([["k", id]]) });
const after = (id) => ({
  id: BigInt(id),
  amount: "1.500",
  place: { city: "Oslo", zip: null },
  tags: new Map([["k", BigInt(id)]]),
});
const TEXT = "select concat_ws(' ', id, amount, place.city, tags['k']) from bronze.a";
const textOf = (...list) => list.map((id) => `${id} 1.500 Oslo ${id}`);

async function reshaped(base = {}) {
  const load = { number: 1 };
  const checks = { known: { expect: "id > 0", otherwise: "quarantine" } };
  const source = await vendor({ write: "append", columns: BEFORE, observe: () => load.number, checks, ...base });
  const arrives = (...rows) => {
    source.rows = rows;
    load.number++;
  };
  arrives(before(1), before(-1));
  return { source, arrives };
}

const readers = (column) => (a) => [
  silver("new_rows", {
    deps: { a: added(a) },
    columns: { id: t.bigint(), n: t.double() },
    write: "append",
    sql: `select id, ${column} as n from a`,
  }),
];

test.each([{}, { partitions: days("2024-01-02") }, { write: { history: ["id"] } }])(
  "wider, renamed and new columns are carried over in one commit, which restore undoes: %#",
  async (base) => {
    const { source } = await reshaped(base);
    const first = await source.open();
    await build(first);
    const { version, rows } = await statusOf(first, "bronze.a");
    source.calls = 0;
    const lake = await source.open({ columns: AFTER });
    expect((await lake.plan()).steps.map(({ stored }) => stored)).toEqual(
      Array(rows).fill({ action: "migrate", rows: 1 }),
    );
    expect(new Set(Object.values(await run(lake)))).toEqual(new Set(["written"]));
    expect(await statusOf(lake, "bronze.a")).toMatchObject({
      state: "current",
      version: version + 1,
      quarantined: rows,
    });
    expect([source.calls, await cells(lake, TEXT)]).toEqual([0, textOf(...Array(rows).fill(1))]);
    expect(await cells(lake, "select distinct amount from quarantine.bronze_a")).toEqual(["1.500"]);
    const script =
      "result = [[str(row['amount']), row['place']] for row in DeltaTable(path).to_pyarrow_table().to_pylist()][0]";
    expect(await inPython(`${source.path}/bronze/a`, script)).toEqual(["1.500", { city: "Oslo", zip: null }]);

    await lake.restore("bronze.a", { version });
    expect([await run(first), await cells(first, "select distinct total from bronze.a")]).toEqual([{}, ["1.50"]]);
  },
);

test("a reader by added() that is behind gets each row once, across a compaction and a migration", async () => {
  const { source, arrives } = await reshaped();
  const first = await source.open({}, readers("total"));
  await build(first);
  arrives(before(2));
  await build(first, { select: "bronze.a" });
  await first.optimize();
  arrives(after(3));
  const lake = await source.open({ columns: AFTER }, readers("amount"));
  await build(lake);
  expect(await cells(lake, "select id::int, n from silver.new_rows")).toEqual([
    [1, 1.5],
    [2, 1.5],
    [3, 1.5],
  ]);
});

test("an append that reads the whole table does not run for a migration, nor for its undoing", async () => {
  const { source } = await reshaped();
  const copy = (a) => [
    silver("copy", { deps: { a }, columns: { id: t.bigint() }, write: "append", sql: "select id from a" }),
  ];
  const first = await source.open({}, copy);
  await build(first);
  const lake = await source.open({ columns: AFTER }, copy);
  await build(lake);
  await lake.restore("bronze.a", { version: 0 });
  await build(first);
  expect(await cells(first, "select id::int from silver.copy")).toEqual([1]);
});

test.each([false, true])("a migration on a branch is promoted, with a load after it: %s", async (loads) => {
  const { source, arrives } = await reshaped({ partitions: days("2024-01-02") });
  await build(await source.open({}, readers("total")));
  const edit = { columns: AFTER, partitions: days("2024-01-01") };
  const a = source.declare(edit);
  const branch = await open({ assets: readers("amount")(a), lake: source.path }, { branch: "wider" });
  onTestFinished(() => branch.close());
  if (loads) arrives(after(2));
  await build(branch, { observe: loads });
  const main = await source.open(edit, readers("amount"));
  await main.promote("wider");
  arrives(after(3));
  await build(main);
  const loaded = loads ? [1, 1, 2, 3] : [1, 1, 3];
  expect([await cells(main, TEXT), await cells(main, "select id::int from silver.new_rows")]).toEqual([
    textOf(...loaded),
    loaded,
  ]);
});

test("a reader that stayed on main gets only the new rows of a branch that migrated and then loaded", async () => {
  const { source, arrives } = await reshaped();
  await build(await source.open({}, readers("total")));
  const branch = await open({ assets: [source.declare({ columns: AFTER })], lake: source.path }, { branch: "wider" });
  onTestFinished(() => branch.close());
  arrives(after(2));
  await build(branch, { observe: true });
  const main = await source.open({ columns: AFTER }, readers("amount"));
  await main.promote("wider");
  await build(main);
  expect(await cells(main, "select id::int from silver.new_rows")).toEqual([1, 2]);
});

test.each([
  ["append", { merge: ["id"] }],
  ["overwrite", "append"],
  [{ merge: ["id"] }, "append-new"],
])("%j becomes %j with no body run", async (write, next) => {
  const source = await vendor({ write, columns: ID_VALUE });
  source.rows = ids(1, 2);
  await build(await source.open());
  const lake = await source.open({ write: next, partitionBy: ["value"] });
  await build(lake);
  expect([source.calls, await cells(lake, "select id from bronze.a"), await run(lake)]).toEqual([1, [1, 2], {}]);
});

test("two renames that depend on each other are refused", () => {
  const columns = { a: t.int().renamedFrom("b"), b: t.int().renamedFrom("a") };
  expect(() => bronze("a", { columns, sql: "select 1" })).toThrow("Rename one column");
});

describe("a column of an append that is edited again before a load has filled it", () => {
  async function editedTwice(columns) {
    const source = await vendor({ write: "append" });
    source.rows = ids(1);
    await build(await source.open());
    await build(await source.open({ columns: { ...ID, late: t.int().nullable() } }));
    source.rows = ids(2);
    return source.open({ columns });
  }

  test("is widened", async () => {
    const lake = await editedTwice({ ...ID, late: t.bigint().nullable() });
    expect((await lake.status()).assets[0].edit).toMatchObject({ result: "migrate" });
    await build(lake);
    expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2]);
  });

  test.each([[ID], [{ ...ID, late: t.string().nullable() }]])(
    "can be changed with --accept-loss: %#",
    async (columns) => {
      const lake = await editedTwice(columns);
      expect(await failure(lake)).toMatch(/^SCHEMA_CHANGED .*"late".*--accept-loss/);
      await build(lake, { select: "bronze.a", acceptLoss: true });
      expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2]);
      expect(await run(lake)).toEqual({});
    },
  );
});
