import { bronze, silver, t } from "medallion";
import { describe, expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import {
  build,
  cells,
  dataFilesAt,
  days,
  failure,
  feed,
  ID,
  ID_VALUE,
  ids,
  run,
  setClock,
  statusOf,
} from "../support/projects.js";

const pairs = (text) =>
  text
    .split(" ")
    .filter(Boolean)
    .map((pair) => ({ id: Number(pair[0]), value: pair.slice(1) || null }));

/** Loads rows written as `1a 2b`, and gives the table's rows in the same form. */
async function loader(options) {
  const source = feed("a", [], { columns: ID_VALUE, ...options });
  const lake = await openLake([source.asset]);
  const load = async (text, flags = { force: true }) => {
    source.rows = pairs(text);
    const [step] = (await lake.materialize(flags)).steps;
    const table = (await cells(lake, "select concat(id, value) from bronze.a")).join(" ");
    if (!step.error) expect(step.rows).toBe(pairs(table).length);
    return { ...step, table };
  };
  return { lake, load, source };
}

describe.each([{}, { partitionBy: ["value"] }])("with the layout %j", (layout) => {
  test.each([
    ["overwrite", "2b 3", "unchanged"],
    ["append", "1a 2 2b 3", "written"],
    ["append-new", "1a 2 2b 3", "unchanged"],
    [{ merge: ["id"] }, "1a 2b 3", "unchanged"],
    [{ merge: ["id"], deleteMissing: true }, "2b 3", "unchanged"],
    [{ history: ["id"] }, "1a 2 2b 3", "unchanged"],
    ["ignore", "1a 2", "unchanged"],
    ["error", "1a 2", "failed"],
  ])("%j", async (write, table, again) => {
    const { load } = await loader({ write, ...layout });
    expect(await load("1a 2")).toMatchObject({ outcome: "written", table: "1a 2" });
    expect(await load("2b 3")).toMatchObject({ table });
    expect(await load("3 2b")).toMatchObject({ outcome: again });
    expect(await load("9z", { fromScratch: true })).toMatchObject({ outcome: "written", table: "9z" });
  });
});

test("append-new counts repeats, and an append of nothing is unchanged", async () => {
  const { load } = await loader({ write: "append-new" });
  await load("1a 1a");
  expect(await load("1a 1a 1a")).toMatchObject({ table: "1a 1a 1a", changes: { added: 1 } });
  const appending = await loader({ write: "append" });
  await appending.load("1a");
  expect(await appending.load("")).toMatchObject({ outcome: "unchanged", table: "1a" });
});

test("ignore and error do not call the body again", async () => {
  for (const write of ["ignore", "error"]) {
    const { load, source } = await loader({ write });
    await load("");
    expect((await load("1a")).error?.code).toBe(write === "error" ? "ALREADY_BUILT" : undefined);
    expect(source.calls).toHaveLength(1);
  }
});

test.each(["merge", "history"])("%s names a repeated key, and counts its changes", async (mode) => {
  const { load } = await loader({ write: { [mode]: ["id"], deleteMissing: true } });
  await load("1a 2a 3a");
  expect((await load("7a 7b")).error).toMatchObject({
    code: "DUPLICATE_KEY",
    message: expect.stringContaining("id: 7"),
  });
  expect((await load("1a 2b 4a 5a")).changes).toEqual({ added: 2, updated: 1, removed: 1 });
});

test("a null key matches itself, and a merge rewrites only the files that it touches", async () => {
  const { load, lake } = await loader({ write: { merge: ["value"] } });
  await load("1");
  await load("2b");
  const before = (await dataFilesAt(`${lake.path}/bronze/a`)).length;
  expect(await load("3")).toMatchObject({ table: "2b 3" });
  expect(await dataFilesAt(`${lake.path}/bronze/a`)).toHaveLength(before + 1);
});

test("history closes a version as it opens the next, and reopens a key that comes back", async () => {
  const { load, lake } = await loader({
    write: { history: ["id"], deleteMissing: true },
    checks: { once: { unique: ["id"] } },
  });
  for (const [day, rows] of ["1a 2a", "1b", "1b 2a"].entries()) {
    setClock(`2030-01-0${day + 1}`);
    await load(rows);
  }
  expect(await cells(lake, "select concat(id, value, ' ', day(valid_from), '-', day(valid_to)) from bronze.a")).toEqual(
    ["1a 1-2", "1b 2-", "2a 1-2", "2a 3-"],
  );
});

test("minRows counts only the present versions of a history", async () => {
  const { load } = await loader({ write: { history: ["id"], deleteMissing: true }, checks: { some: { minRows: 1 } } });
  await load("1a");
  expect((await load("")).error?.code).toBe("CHECK_FAILED");
});

test.each(["overwrite", "append-new", { merge: ["id"] }, { history: ["id"] }])(
  "%j compares rows without their volatile columns",
  async (write) => {
    const { load } = await loader({ write, columns: { id: t.int(), value: t.string().volatile() } });
    await load("1a");
    expect(await load("1b")).toMatchObject({ outcome: "unchanged", table: "1a" });
  },
);

test("rows meet only those of their own partition", async () => {
  const source = feed("a", ids(1), { partitions: days("2024-01-02"), write: { merge: ["id"], deleteMissing: true } });
  const lake = await openLake([source.asset]);
  await build(lake);
  source.rows = ids(2);
  await build(lake, { partitions: "2024-01-02" });
  expect(await cells(lake, "from bronze.a")).toEqual([
    [1, "2024-01-01"],
    [2, "2024-01-02"],
  ]);
});

describe("self", () => {
  test("is empty at first, then the present rows, and empty again from scratch", async () => {
    const a = bronze("a", { columns: ID, write: "append", sql: "select coalesce(max(id), 0) + 1 as id from self" });
    const lake = await openLake([a]);
    for (let count = 0; count < 3; count++) await build(lake, { force: true });
    expect(await cells(lake, "from bronze.a")).toEqual([1, 2, 3]);
    expect(await run(lake)).toEqual({});
    await build(lake, { fromScratch: true });
    expect(await cells(lake, "from bronze.a")).toEqual([1]);
  });

  test("shows a partition the ones before it", async () => {
    const a = bronze("a", {
      partitions: days(),
      columns: ID,
      sql: "select coalesce(sum(id), 0) + 1 as id from self where day < $partition",
    });
    const lake = await openLake([a]);
    for (const options of [{}, { fromScratch: true }]) {
      await build(lake, options);
      expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2, 4]);
    }
  });
});

describe("schema evolution", () => {
  async function edited(options, edits) {
    const source = feed("a", ids(1), options);
    const first = await openLake([source.asset]);
    await build(first);
    const asset = source.declare(edits);
    return { source, asset, lake: await openLake([asset], { lake: first.path }) };
  }

  test.each(["append-new", { merge: ["id"] }])("%j takes a new nullable column, and a loosened one", async (write) => {
    const { source, lake } = await edited(
      { write },
      { columns: { value: t.string().nullable(), id: t.int().nullable(), wall: t.timestampNtz().nullable() } },
    );
    source.rows = [{ id: 1 }, { id: null, value: "x" }];
    await build(lake);
    expect(await cells(lake, "select id, value from bronze.a")).toEqual([
      [1, null],
      [null, "x"],
    ]);
  });

  test("an unpartitioned overwrite changes its columns freely", async () => {
    const { source, lake, asset } = await edited({}, { columns: { name: t.string() } });
    source.rows = [{ name: "x" }];
    await build(lake);
    expect(await lake.read(asset)).toEqual(source.rows);
  });

  test.each([
    [{ write: "append", columns: { id: t.double() } }, { columns: ID }, "was double and is now int"],
    [{ partitions: days(), columns: { id: t.double() } }, { columns: ID }, "was double and is now int"],
    [{ partitions: days(), columns: ID_VALUE }, { columns: ID }, '"value" is no longer declared'],
    [{ write: "append-new", columns: { id: t.int().nullable() } }, { columns: ID }, "now required"],
    [{ partitions: days() }, { partitions: undefined, write: "append" }, "partitioned in another way"],
    [{ write: { merge: ["id"] } }, { write: { history: ["id"] } }, "valid_from"],
  ])("any other change waits for --from-scratch: %#", async (options, edits, words) => {
    const { lake } = await edited(options, edits);
    const { version } = await statusOf(lake, "bronze.a");
    expect(await failure(lake, { force: true })).toMatch(new RegExp(`SCHEMA_CHANGED .*${words}.*--from-scratch`));
    expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "stale", version });
    const steps = await build(lake, { fromScratch: true });
    expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "current", rows: steps.length });
    expect(await lake.query("from bronze.a")).toHaveLength(steps.length);
  });

  test("from scratch discards the selection's rows, and not those upstream", async () => {
    const source = feed("a", ids(1), { write: "append" });
    const lake = await openLake([
      silver("b", { deps: { a: source.asset }, columns: ID, write: "append", sql: "from a" }),
    ]);
    await build(lake);
    await build(lake, { force: true });
    await build(lake, { select: "silver.b", fromScratch: true });
    expect([await cells(lake, "from bronze.a"), await cells(lake, "from silver.b")]).toEqual([
      [1, 1],
      [1, 1],
    ]);
  });
});
