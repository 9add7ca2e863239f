import { bronze, daily, gold, silver, t } from "medallion";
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
  planned,
  run,
  setClock,
  statusOf,
  verdicts,
} from "../support/projects.js";

const copy = (name, a, more = {}) => silver(name, { deps: { a }, columns: ID, sql: "select id from a", ...more });

test("of 400 days, one changed day rebuilds that day and the total", async () => {
  const partitions = daily({ column: "day", start: "2023-01-01", end: "2024-02-04" });
  const source = feed("a", new Proxy({}, { get: (changed, key) => changed[key] ?? ids(1) }), { partitions });
  const b = copy("b", source.asset, { partitions });
  const lake = await openLake([gold("total", { deps: { b }, columns: ID, sql: "select sum(id) as id from b" })]);
  expect(await build(lake)).toHaveLength(801);

  source.rows["2023-06-15"] = ids(2);
  const { assets } = await lake.status();
  expect(assets.map(({ state }) => state)).toEqual(["stale", "stale", "stale"]);
  expect(assets[1].partitions).toEqual({ total: 400, current: 399, stale: 1, missing: 0 });
  expect(await run(lake)).toEqual({
    "bronze.a 2023-06-15": "written",
    "silver.b 2023-06-15": "written",
    "gold.total": "written",
  });
  expect(await cells(lake, "from gold.total")).toEqual([401]);
  const files = await dataFilesAt(lake.path);
  expect(await run(lake)).toEqual({});
  expect(await dataFilesAt(lake.path)).toEqual(files);
});

describe("cut-off", () => {
  const columns = { a: t.string().nullable(), b: t.string().nullable(), n: t.double().nullable() };
  const [x, y] = [
    { a: "x", b: "1" },
    { a: "y", b: "2" },
  ];

  test.each([
    ["the same rows in another order", [x, y, y], [y, x, y], false],
    ["one changed cell", [x, y], [x, { ...y, b: "3" }], true],
    ["one repeated row", [x, y], [x, y, y], true],
    ["another row repeated", [x, x, y], [x, y, y], true],
    ["a pair of repeats swapped for another", [x, x], [y, y], true],
    [
      "cells swapped between rows",
      [x, y],
      [
        { a: "x", b: "2" },
        { a: "y", b: "1" },
      ],
      true,
    ],
    ["text moved between columns", [{ a: "p, q", b: "r" }], [{ a: "p", b: "q, r" }], true],
    ["quotes moved between columns", [{ a: "p', 'q", b: "r" }], [{ a: "p", b: "q', 'r" }], true],
    ["null for the text NULL", [{ a: "NULL" }], [{ a: null }], true],
    ["null for empty text", [{ a: "" }], [{ a: null }], true],
    ["the other zero", [{ n: 0 }], [{ n: -0 }], true],
  ])("%s", async (_, before, after, changes) => {
    const source = feed("a", before, { columns, observe: undefined });
    let calls = 0;
    const b = silver("b", { deps: { a: source.asset }, columns: ID, run: () => ids(++calls) });
    const lake = await openLake([b]);
    await build(lake);
    source.rows = after;
    const outcomes = Object.values(await run(lake, { refresh: true }));
    expect(outcomes).toEqual(changes ? ["written", "written"] : ["unchanged", "skipped"]);
    expect([calls, (await dataFilesAt(`${lake.path}/bronze/a`)).length]).toEqual(changes ? [2, 2] : [1, 1]);
    expect(await run(lake)).toEqual({});
  });

  test("stops in the middle of a chain", async () => {
    const source = feed("a", ids(1));
    const lake = await openLake([copy("c", copy("b", source.asset, { sql: "select count(*) as id from a" }))]);
    await build(lake);
    source.rows = ids(2);
    expect(await run(lake)).toEqual({ "bronze.a": "written", "silver.b": "unchanged", "silver.c": "skipped" });
    expect(await run(lake)).toEqual({});
  });
});

test("source, upstream and data each show at their own depth", async () => {
  const source = feed("a", ids(1), { partitions: days() });
  const lake = await openLake([copy("d", copy("c", copy("b", source.asset)))]);
  expect(Object.values(await verdicts(lake))).toEqual(["missing", "missing", "missing", "missing"]);
  await build(lake);
  source.rows = { "2024-01-01": ids(1), "2024-01-02": ids(2), "2024-01-03": ids(1) };
  expect(Object.values(await verdicts(lake))).toEqual(["source", "upstream", "upstream", "upstream"]);
  expect(await statusOf(lake, "bronze.a", { observe: false })).toMatchObject({ state: "current", observed: false });
  await build(lake, { select: "bronze.a" });
  expect(Object.values(await verdicts(lake))).toEqual(["current", "data", "upstream", "upstream"]);
  expect((await statusOf(lake, "silver.b")).reasons).toEqual([
    { kind: "data", asset: "bronze.a", message: "2024-01-02 of bronze.a changed" },
  ]);
});

test.each([
  [() => Promise.reject(new Error("it is down")), "it is down"],
  [() => new Promise(() => {}), "no answer within"],
  [() => undefined, "no token"],
])("a source that cannot be observed is not current: %#", async (fault, words) => {
  let observe = () => 1;
  const lake = await openLake([feed("a", ids(1), { observe: () => observe() }).asset], { observeTimeout: "50ms" });
  await build(lake);
  observe = fault;
  expect((await statusOf(lake, "bronze.a")).reasons).toEqual([
    { kind: "source", message: expect.stringContaining(words) },
  ]);
  expect(await run(lake)).toEqual({ "bronze.a": "OBSERVE_FAILED" });
  expect(await run(lake, { observe: false })).toEqual({});
});

test("a source that changes while its body runs is stale afterwards", async () => {
  let token = 1;
  const lake = await openLake([bronze("a", { columns: ID, observe: () => token, run: () => ids(token++) })]);
  await build(lake);
  expect(await verdicts(lake)).toEqual({ "bronze.a": "source" });
});

test("a source with no observe is current, and says so, until it is refreshed", async () => {
  const source = feed("a", ids(1), { observe: undefined, partitions: days() });
  const lake = await openLake([copy("b", source.asset)]);
  await build(lake);
  source.rows = ids(2);
  expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "current", observed: false });
  expect(await run(lake, { select: "silver.b", refresh: true })).toEqual({
    "bronze.a 2024-01-03": "written",
    "silver.b": "written",
  });
  expect(await planned(lake, { select: "silver.b", force: true })).toEqual(["silver.b"]);
});

describe("an edit", () => {
  const a = bronze("a", { columns: ID, sql: "select 1 as id" });
  const base = { deps: { a }, columns: ID, sql: "select id from a where 'x' <> 'y'" };

  test.each([
    [{ sql: "select id from a where 'X' <> 'y'" }, "code"],
    [{ columns: { id: t.bigint() } }, "code"],
    [{ columns: { id: t.int().nullable() } }, "code"],
    [{ write: "append-new" }, "code"],
    [{ checks: { some: { minRows: 1 } } }, "code"],
    [{ onInvalid: "quarantine" }, "code"],
    [{ deps: { a, again: a } }, "code"],
    [{ version: 2 }, "code"],
    [{ params: { limit: t.int().default(1) } }, "params"],
    [{ sql: `SELECT "id" -- the key\n FROM a /* all /* of */ it */ WHERE 'x'<>'y';` }, "current"],
    [{ description: "New.", owner: "data", tags: ["x"], group: "g", freshness: { maxAge: "1d" } }, "current"],
    [{ columns: { id: t.int().describe("The key.") } }, "current"],
  ])("%j: %s", async (edit, verdict) => {
    const first = await openLake([silver("b", base)]);
    await build(first);
    const lake = await openLake([silver("b", { ...base, ...edit })], { lake: first.path });
    expect(await verdicts(lake)).toEqual({ "bronze.a": "current", "silver.b": verdict });
    await build(lake);
    expect(await run(lake)).toEqual({});
  });
});

test.each([
  [{ partitions: days() }, 3, 0],
  [{ write: "append" }, 1, 1],
])("history is not fetched again by accident: %#", async (options, count, afterForce) => {
  const declare = (edit) => bronze("a", { columns: ID, sql: "select 1 as id", ...options, ...edit });
  const first = await openLake([declare({})]);
  await build(first);
  const edit = { columns: ID_VALUE, sql: "select 2 as id, 'x' as value" };
  const a = declare(edit);
  const lake = await openLake([silver("b", { deps: { a }, columns: ID_VALUE, sql: "from a" })], { lake: first.path });
  expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "current", olderCode: count });
  expect(await run(lake)).toEqual({ "silver.b": "written" });
  expect(await cells(lake, "select distinct * from silver.b")).toEqual([[1, null]]);
  expect(await verdicts(await openLake([declare({ ...edit, version: 2 })], { lake: first.path }))).toEqual({
    "bronze.a": "code",
  });
  await build(lake, { force: true });
  expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "current", olderCode: afterForce });
});

describe("parameters", () => {
  test("an override lasts for its run, and reaches SQL as a value", async () => {
    const params = { value: t.string().default("usual"), some: t.array(t.int()).default([1]) };
    const lake = await openLake([
      bronze("a", { params, columns: ID_VALUE, sql: "select len($some) as id, $value || '$value' as value" }),
    ]);
    const override = { params: { value: "O'Neil'); --", some: "1, 2" } };
    await build(lake, override);
    expect(await cells(lake, "from bronze.a")).toEqual([[2, "O'Neil'); --$value"]]);
    expect([await verdicts(lake, override), await verdicts(lake)]).toEqual([
      { "bronze.a": "current" },
      { "bronze.a": "params" },
    ]);
    await build(lake);
    expect(await cells(lake, "from bronze.a")).toEqual([[1, "usual$value"]]);
  });

  test("a default is resolved once for a run, in the config's time zone", async () => {
    setClock("2030-01-01T01:00:00Z");
    let calls = 0;
    const params = { as_of: t.date().default(({ today }) => today), nth: t.bigint().default(() => BigInt(++calls)) };
    const columns = { as_of: t.date(), nth: t.bigint() };
    const a = bronze("a", { params, columns, partitions: days(), run: (context) => [context.params] });
    const b = silver("b", { params, columns, deps: { a }, sql: "from a union select $as_of, $nth, null" });
    const lake = await openLake([b], { timezone: "America/Sao_Paulo" });
    await build(lake);
    expect(await cells(lake, "select distinct * from silver.b")).toEqual([["2029-12-31", "1"]]);
  });

  test.each([
    [{ limt: 1 }, "UNKNOWN_PARAM", 'Did you mean "limit"'],
    [{ limit: "1.5" }, "PARAM_INVALID", "1.5"],
    [{}, "PARAM_INVALID", "--param limit="],
  ])("%j is refused", async (params, code, words) => {
    const lake = await openLake([bronze("a", { params: { limit: t.int() }, columns: ID, sql: "select $limit as id" })]);
    await expect(lake.materialize({ params })).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
  });
});

describe("freshness", () => {
  test("what is late stays current, has its sources refreshed, and is fresh once found unchanged", async () => {
    setClock("2030-01-01");
    const source = feed("a", ids(1), { observe: undefined, partitions: days() });
    const lake = await openLake([copy("c", copy("b", source.asset), { freshness: { maxAge: "2d" } })]);
    await build(lake);
    setClock("2030-01-02");
    expect((await lake.status()).assets.map((asset) => asset.freshness)).toEqual(["none", "none", "ok"]);
    setClock("2030-01-04");
    expect(await statusOf(lake, "silver.c")).toMatchObject({ state: "current", freshness: "late" });
    expect(await run(lake)).toEqual({
      "bronze.a 2024-01-03": "unchanged",
      "silver.b": "skipped",
      "silver.c": "skipped",
    });
    expect(await statusOf(lake, "silver.c")).toMatchObject({ freshness: "ok", rows: 3 });
    expect(await run(lake)).toEqual({});
  });

  test("a refresh that fails leaves it late", async () => {
    setClock("2030-01-01");
    const source = feed("a", ids(1), { observe: undefined });
    const lake = await openLake([copy("b", source.asset, { freshness: { maxAge: "1h" } })]);
    await build(lake);
    setClock("2030-01-02");
    source.rows = ids(0.5);
    expect(await failure(lake)).toContain("VALUE_INVALID");
    expect(await statusOf(lake, "silver.b")).toMatchObject({ freshness: "late" });
  });

  test.each(["08:30", "09:00", "09:01"])(
    "a build at %s UTC meets that day's deadline of 06:00 in São Paulo",
    async (time) => {
      setClock(`2030-01-01T${time}Z`);
      const lake = await openLake([
        feed("a", [], { freshness: { by: "0 6 * * *", timezone: "America/Sao_Paulo" } }).asset,
      ]);
      await build(lake);
      setClock("2030-01-02T08:59Z");
      expect(await statusOf(lake, "bronze.a")).toMatchObject({ freshness: "ok", dueAt: "2030-01-02T09:00:00.000Z" });
      setClock("2030-01-02T09:01Z");
      expect(await statusOf(lake, "bronze.a")).toMatchObject({ freshness: "late" });
    },
  );
});

test("selections", async () => {
  const a = feed("a", [], { group: "shop" }).asset;
  const b = copy("b", a, { group: "shop", tags: ["pii"] });
  const lake = await openLake([copy("c", b), feed("z", [], { tags: ["pii"] }).asset]);
  const names = async (select) => (await lake.status({ select })).assets.map(({ key }) => key.at(-1)).join("");
  const expected = {
    "": "abcz",
    "silver.b": "b",
    "+silver.b": "ab",
    "silver.b+": "bc",
    "+silver.b+": "abc",
    "silver.*": "bc",
    "group:shop": "ab",
    "tag:pii+": "bcz",
    "bronze.z silver.c": "cz",
  };
  for (const [select, found] of Object.entries(expected)) expect(await names(select), select).toBe(found);
  expect(await planned(lake, { select: "silver.b" })).toEqual(["bronze.a", "silver.b"]);
  for (const [select, meant] of [
    ["silvr.b", "silver.b"],
    ["group:shpo", "group:shop"],
    ["sliver.*", "silver.*"],
  ]) {
    await expect(names(select)).rejects.toMatchObject({
      code: "UNKNOWN_ASSET",
      message: expect.stringContaining(`"${meant}"?`),
    });
  }
  await expect(lake.materialize({ selct: "silver.b" })).rejects.toMatchObject({ code: "USAGE" });
});

test("independent steps run side by side", async () => {
  let arrived = 0;
  const meet = async () => {
    arrived++;
    await expect.poll(() => arrived, { timeout: 60_000 }).toBe(2);
    return [];
  };
  await build(await openLake(["a", "b"].map((name) => bronze(name, { columns: ID, run: meet }))));
});

test("a reader is stale when an external table is declared with other columns", async () => {
  const source = await openLake([bronze("source", { columns: { n: t.int() }, sql: "select 1 as n" })]);
  await source.materialize();
  const reader = (n) =>
    silver("reader", {
      deps: { outside: bronze("outside", { external: `${source.path}/bronze/source`, columns: { n } }) },
      columns: { text: t.string() },
      sql: "select n::varchar as text from outside",
    });
  const before = await openLake([reader(t.int())]);
  await before.materialize();
  const after = await openLake([reader(t.double())], { lake: before.path });
  expect((await after.status({ select: "silver.reader" })).assets[0]).toMatchObject({
    state: "stale",
    reasons: [{ kind: "code" }],
  });
  await after.materialize();
  expect(await after.query("from silver.reader")).toEqual([{ text: "1.0" }]);
});
