import { bronze, daily, silver, t } from "medallion";
import { describe, expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, days, ID, ids, run, setClock, statusOf, verdicts } from "../support/projects.js";
import { vendor } from "./support.js";

describe.each(["overwrite", "append"])("a daily bronze that is written by %s", (write) => {
  async function built(base = {}) {
    const source = await vendor({ partitions: days(), write, observe: undefined, ...base });
    source.rows = ids(1);
    await build(await source.open());
    source.rows = ids(2);
    return source;
  }

  async function expectKept(source, lake) {
    expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "current", edit: { result: "keep" } });
    await build(lake);
    expect([source.calls, await cells(lake, "select id from bronze.a")]).toEqual([3, [1, 1, 1]]);
  }

  test("takes a first token as its baseline, and sees the next", async () => {
    const source = await built();
    let token = 1;
    const lake = await source.open({ observe: () => token });
    expect(await statusOf(lake, "bronze.a")).toMatchObject({ observed: false, edit: { pending: true } });
    await expectKept(source, lake);
    expect((await statusOf(lake, "bronze.a")).observed).toBe(true);
    token = 2;
    expect(await verdicts(lake)).toEqual({ "bronze.a": "source" });
  });

  test("takes a new parameter, and sees its value change", async () => {
    const source = await built();
    const lake = await source.open({ params: { n: t.int().default(1) } });
    expect(await verdicts(lake, { params: { n: 2 } })).toEqual({ "bronze.a": "params" });
    await expectKept(source, lake);
    expect((await statusOf(lake, "bronze.a")).olderCode).toBe(3);
    expect(await verdicts(await source.open({ params: { n: t.int().default(2) } }))).toEqual({ "bronze.a": "params" });
    expect(await verdicts(await source.open())).toEqual({ "bronze.a": "current" });
  });

  test("takes a zone that gives the same instants, and no other", async () => {
    const source = await built();
    await expectKept(source, await source.open({}, undefined, { timezone: "Europe/London" }));
    const paris = await source.open({}, undefined, { timezone: "Europe/Paris" });
    expect(new Set(Object.values(await run(paris)))).toEqual(new Set(["ROWS_AT_RISK"]));
    await build(paris, { select: "bronze.a", acceptLoss: true });
    expect([source.calls, await run(paris)]).toEqual([3, {}]);
  });

  test("takes a new or renamed dependency, and sees it change", async () => {
    const source = await built();
    const lookUp = (id) => bronze("look_up", { columns: ID, sql: `select ${id} as id` });
    await build(await source.open({ deps: { one: lookUp(1) } }));
    await expectKept(source, await source.open({ deps: { other: lookUp(1) } }));
    const changed = await source.open({ deps: { third: lookUp(2) } });
    await build(changed, { select: "bronze.look_up" });
    expect((await verdicts(changed))["bronze.a"]).toBe("data");
  });
});

test("an append with an observe is asked, and not run, by lateness and --refresh", async () => {
  setClock("2030-01-01");
  const source = await vendor({ write: "append", freshness: { maxAge: "1d" } });
  source.rows = ids(1);
  const lake = await source.open({}, (a) => [
    silver("b", { deps: { a }, columns: ID, sql: "from a", freshness: { maxAge: "1h" } }),
  ]);
  await build(lake);
  setClock("2030-01-03");
  await build(lake);
  await build(lake, { refresh: true });
  expect((await lake.status()).assets.map(({ freshness, rows }) => [freshness, rows])).toEqual([
    ["ok", 1],
    ["ok", 1],
  ]);
  source.rows = ids(2);
  await build(lake, { refresh: true, observe: false });
  expect(await cells(lake, "from silver.b")).toEqual([1, 2]);
});

test("fetching missed days with a parameter does not make today's load due again", async () => {
  setClock("2030-01-05T12:00Z");
  const params = { day: t.date().default(({ today }) => today) };
  const lake = await openLake([
    bronze("a", { params, columns: { day: t.date() }, write: "append", sql: "select $day as day" }),
  ]);
  for (const day of [undefined, "2030-01-02", "2030-01-03", undefined, "2030-01-05"])
    await build(lake, { params: day && { day } });
  setClock("2030-01-06T12:00Z");
  await build(lake, { params: { day: "2030-01-04" } });
  await build(lake);
  expect(await cells(lake, "select day(day)::int from bronze.a")).toEqual([2, 3, 4, 5, 6]);
});

test("rows that older code made are counted for as long as they last", async () => {
  const declare = (id) => [bronze("a", { columns: ID, write: "append", sql: `select ${id} as id` })];
  const first = await openLake(declare(1));
  await build(first);
  const lake = await openLake(declare(2), { lake: first.path });
  await build(lake, { force: true });
  await build(lake, { force: true });
  expect((await statusOf(lake, "bronze.a")).olderCode).toBe(1);
  await build(lake, { fromScratch: true });
  expect((await statusOf(lake, "bronze.a")).olderCode).toBe(0);
});

test.each(["append-new", { merge: ["id"] }, { history: ["id"] }])(
  "%j quarantines a row once, however often it comes",
  async (write) => {
    const columns = { ...ID, seen: t.int().volatile() };
    const source = await vendor({
      write,
      columns,
      onInvalid: "quarantine",
      checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
    });
    const lake = await source.open();
    for (const seen of [1, 2, 3]) {
      source.rows = [seen, -1, 0.5, -seen - 1].map((id) => ({ id, seen }));
      await build(lake);
    }
    expect(await cells(lake, "select id from quarantine.bronze_a")).toEqual([-4, -3, -2, -1, null]);
    expect((await statusOf(lake, "bronze.a")).quarantined).toBe(5);
  },
);

test.each([{ merge: ["id"], deleteMissing: true }, "append"])(
  "a later start of its input takes no row from %j, and repeats none",
  async (write) => {
    const declare = (start, end) => {
      const a = bronze("a", {
        partitions: daily({ column: "day", start, end }),
        columns: ID,
        sql: "select day($partition::date) as id",
      });
      return [silver("b", { deps: { a }, columns: ID, write, sql: "select id from a" })];
    };
    const first = await openLake(declare("2024-01-01", "2024-01-03"));
    await build(first);
    expect(await run(await openLake(declare("2024-01-03", "2024-01-03"), { lake: first.path }))).toEqual({});
    const lake = await openLake(declare("2024-01-03", "2024-01-04"), { lake: first.path });
    await build(lake);
    expect([await cells(lake, "select distinct id from silver.b"), await run(lake)]).toEqual([[1, 2, 3, 4], {}]);
  },
);
