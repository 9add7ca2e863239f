// `npm run test:stores` also runs these on lakes in object stores.
import { bronze, silver, t } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { Session } from "../../runtime/engines/duckdb/engine.js";
import { openLake } from "../support/lake.js";

/** Runs `work` once, when a step has just written the rows that stay of a file which it replaces. */
function beforeTheCommit(work) {
  const { all } = Session.prototype;
  const spy = vi.spyOn(Session.prototype, "all").mockImplementation(async function (sql, options) {
    const rows = await all.call(this, sql, options);
    if (!/^COPY.*ANTI JOIN/s.test(sql)) return rows;
    spy.mockRestore();
    await work();
    return rows;
  });
  onTestFinished(() => spy.mockRestore());
}

test("a refresh by key is exact when another lake compacts and vacuums, or refreshes, before its commit", async () => {
  let rows = [];
  const columns = { k: t.int(), v: t.int() };
  const events = bronze("events", { columns, write: "append", run: () => rows });
  const out = silver("out", {
    deps: { events },
    columns,
    sql: "select k, sum(distinct v) as v from events group by k",
    checks: { small: { expect: "v < 10", otherwise: "quarantine" } },
    incremental: "require",
  });
  const lake = await openLake([out]);
  const other = await openLake([out], { lake: lake.path });
  const refreshWith = async (at, ...pairs) => {
    rows = pairs.map(([k, v]) => ({ k, v }));
    await at.materialize({ select: "bronze.events", force: true });
    return (await at.materialize()).steps[0];
  };
  await refreshWith(lake, [1, 1], [2, 20]);
  expect(await refreshWith(lake, [3, 3])).toMatchObject({ incrementalBy: "key" });

  let tables = [];
  beforeTheCommit(async () => {
    ({ tables } = await other.optimize({ select: "silver.out" }));
    await other.vacuum({ select: "silver.out", retention: "0s", force: true });
  });
  expect(await refreshWith(lake, [1, 4])).toMatchObject({ outcome: "written", incrementalBy: "key" });
  expect(tables).toContainEqual(expect.objectContaining({ key: "silver.out", filesRemoved: 2 }));

  beforeTheCommit(() => refreshWith(other, [2, -18]));
  expect(await refreshWith(lake, [3, 9])).toMatchObject({ outcome: "skipped" });
  expect(await lake.query("from silver.out order by k")).toEqual([
    { k: 1, v: 5 },
    { k: 2, v: 2 },
  ]);
  expect(await lake.query("select k, v from quarantine.silver_out")).toEqual([{ k: 3, v: 12 }]);
});
