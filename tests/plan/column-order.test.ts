import { bronze, silver, t } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempLake } from "../support/lake.js";
import { build } from "../support/projects.js";

const columns = { a: t.int(), b: t.int() };
const BY_POSITION = [
  "select 5 as a, 6 as b union all from raw",
  "with every as (from raw) select 5 as a, 6 as b union select * from every",
  "select a, b from raw as given(a, b)",
  "select a, b from (from raw) as given(a, b)",
  "with given(a, b) as (from raw) select a, b from given",
  "select #1 as a, #2 as b from raw",
  "from raw order by 1 limit 1",
  "from raw order by all limit 1",
  "select a, b from raw where (1, 4) in (from raw)",
  "select coalesce(*columns(*)) as a, b from raw",
  "select (raw::varchar like '%a%b%')::int as a, b from raw",
];
const BY_NAME = [
  "from raw",
  "with every as (select * from raw) select a, b from every order by 1",
  "select 5 as a, 6 as b union all by name from raw",
  "select 5 as a, 6 as b union all select a, b from raw",
  "select a, count(*)::int as b from raw where exists (from raw) group by 1",
];

function pipeline(order, queries, options = {}) {
  const raw = bronze("raw", { columns: order, sql: "from (values (1, 4), (2, 3)) as given(a, b)" });
  return queries.map((sql, index) => silver(`q${index}`, { deps: { raw }, columns, sql, ...options }));
}
const swapped = { b: t.int(), a: t.int() };
const staleIn = async (lake) => (await lake.status()).assets.filter(({ state }) => state !== "current");

test("another order of an input's columns makes stale just the queries that take them by position", async () => {
  const [lake, queries] = [await tempLake(), [...BY_POSITION, ...BY_NAME]];
  await build(await openLake(pipeline(columns, queries), { lake }));

  const edited = await openLake(pipeline(swapped, queries), { lake });
  const stale = await staleIn(edited);
  expect(stale.map(({ key }) => queries[Number(key.slice("silver.q".length))]).sort()).toEqual(BY_POSITION.toSorted());
  expect(stale[0].reasons).toMatchObject([{ kind: "code", message: expect.stringMatching(/bronze\.raw.*position/) }]);
  const { steps } = await edited.materialize();
  expect(steps.map(({ outcome }) => outcome)).toEqual(BY_POSITION.map(() => "written"));
  expect(await staleIn(edited)).toEqual([]);
  expect((await edited.verify()).problems).toEqual([]);
});

test("it does not run an append, which would repeat its rows", async () => {
  const [lake, queries] = [await tempLake(), BY_POSITION.slice(0, 1)];
  await (await openLake(pipeline(columns, queries, { write: "append" }), { lake })).materialize();
  const edited = await openLake(pipeline(swapped, queries, { write: "append" }), { lake });
  expect((await edited.materialize()).steps).toEqual([]);
  expect(await edited.query("from silver.q0")).toHaveLength(3);
});
