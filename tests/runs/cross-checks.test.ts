import { join } from "node:path";
import { defineConfig, open, silver, sqlFile } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { defineCrossCheck } from "../../runtime/define/cross-checks.js";
import { openLake, tempFolder } from "../support/lake.js";
import { days, feed, ID, ids } from "../support/projects.js";

const ORPHANS = "from items anti join orders using (id); -- those with no order";

function shop(more = {}) {
  const items = feed("items", { "2024-01-01": ids(1), "2024-01-02": ids(2) }, { partitions: days("2024-01-02") });
  const orders = feed("orders", ids(1, 2));
  const deps = { items: items.asset, orders: orders.asset };
  return { items, orders, deps, checks: { has_order: { deps, sql: ORPHANS, ...more } } };
}

const ran = async (lake, options) => (await lake.materialize(options)).checks?.map(({ passed }) => passed);
const standing = async (lake) => (await lake.status()).checks.map(({ state, passed }) => `${state} ${passed}`).join();

test("it runs when one of its tables or its query changes, and only then", async () => {
  const { orders, deps, checks } = shop();
  const other = feed("other", ids(1));
  const lake = await openLake([other.asset], { checks });
  expect(await standing(lake)).toBe("missing null");
  expect(await ran(lake, { select: "bronze.orders" })).toBeUndefined();
  expect((await lake.status()).checks[0].message).toBe("it waits for bronze.items to be built");
  expect((await lake.plan()).checks).toEqual(["has_order"]);
  expect(await ran(lake)).toEqual([true]);
  other.rows = ids(2);
  expect((await lake.plan()).checks).toBeUndefined();
  expect(await ran(lake, { force: true })).toBeUndefined();
  orders.rows = ids(1);
  expect(await ran(lake)).toEqual([false]);
  await lake.restore("bronze.orders", { version: 0 });
  expect(await standing(lake)).toBe("stale false");
  expect(await ran(lake, { observe: false })).toEqual([true]);

  const edit = (sql) => openLake([], { lake: lake.path, checks: { has_order: { deps, sql } } });
  expect(await standing(await edit(ORPHANS.replace("from", "FROM\n")))).toBe("current true");
  const edited = await edit("from items");
  expect(await edited.materialize({ observe: false })).toMatchObject({ steps: [], checks: [{ failedRows: 2 }] });
});

test("a failure blocks nothing, is shown everywhere, and is alerted once until it recurs", async () => {
  const { orders, deps, checks } = shop();
  const alerts = [];
  const copy = silver("copy", { deps: { orders: deps.orders }, columns: ID, sql: "from orders" });
  const lake = await openLake([copy], { checks, alerts: { onAlert: (alert) => void alerts.push(alert) } });
  orders.rows = ids(1);
  const result = await lake.materialize();
  const verdict = { name: "has_order", otherwise: "fail", passed: false, failedRows: 1, run: result.id };
  expect(result).toMatchObject({ status: "succeeded", checks: [verdict] });
  expect(await lake.read(copy)).toEqual(ids(1));
  expect((await lake.status()).checks).toEqual(result.checks);
  expect((await lake.status({ select: "silver.copy" })).checks).toBeUndefined();
  expect(await lake.check()).toMatchObject({ ok: true, warnings: [{ asset: "check:has_order" }] });
  expect((await lake.verify()).problems).toMatchObject([{ message: expect.stringMatching(/fails: 1 row .*id: 2/) }]);
  for (const rows of [ids(1, 3), ids(1, 2), ids(2)]) {
    orders.rows = rows;
    await lake.materialize();
  }
  const alert = { kind: "check_failed", check: "has_order", assets: ["bronze.items", "bronze.orders"] };
  expect(alerts).toMatchObject([{ ...alert, run: result.id }, alert]);
});

test("a branch shares main's verdict until its tables differ, and then keeps its own", async () => {
  const { orders, checks } = shop();
  const main = await openLake([], { checks });
  await main.materialize();
  const branch = await open({ lake: main.path, assets: [], checks }, { branch: "trial" });
  onTestFinished(() => branch.close());
  expect(await ran(branch)).toBeUndefined();
  orders.rows = ids(1);
  expect(await ran(branch, { observe: true })).toEqual([false]);
  expect([await standing(main), await standing(branch)]).toEqual(["current true", "current false"]);
});

test("a query that fails does not pass, and is tried again", async () => {
  const sql = sqlFile(join(tempFolder({ "bad.sql": "select id,\n  nope from items" }), "bad.sql"));
  const lake = await openLake([], { checks: shop({ sql }).checks });
  const message = expect.stringMatching(/bad\.sql:2:3/);
  expect((await lake.check()).errors).toMatchObject([{ asset: "check:has_order", code: "SQL_INVALID", message }]);
  const failed = { status: "succeeded", checks: [{ state: "stale", passed: false, error: { message } }] };
  expect(await lake.materialize()).toMatchObject(failed);
  expect(await lake.materialize()).toMatchObject(failed);
  expect((await lake.verify()).ok).toBe(false);
});

test("a supplier's check that only warns is no problem for verify, and check tells that it reads the clock", async () => {
  const { deps } = shop();
  const sql = "from items where current_date > date '2000-01-01'";
  const opened = {
    assets: async () => Object.values(deps),
    checks: async () => [defineCrossCheck("recent", { deps, sql, otherwise: "warn" })],
    prepare: async () => {},
  };
  const lake = await openLake([{ "~supplier": () => opened }]);
  expect((await lake.check()).warnings).toMatchObject([{ message: expect.stringMatching(/reads current_date/) }]);
  expect(await ran(lake)).toEqual([false]);
  expect(await lake.verify()).toMatchObject({ ok: true, notCompared: [{ asset: "check:recent" }] });
});

test.each([
  [{ deps: undefined }, /needs deps/],
  [{ deps: { items: "bronze.items" } }, /"items" is not an asset/],
  [{ sql: "from items; from orders" }, /one query/],
  [{ sql: "from items where id = $id" }, /no parameters/],
  [{ otherwise: "quarantine" }, /otherwise cannot be "quarantine"/],
])("%j is refused", (more, message) => {
  expect(() => defineConfig({ assets: [], checks: shop(more).checks })).toThrow(message);
});
