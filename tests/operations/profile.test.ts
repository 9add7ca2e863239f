import { t } from "medallion";
import { expect, test } from "vitest";
import { rowDepartures } from "../../runtime/operations/profile/departures.js";
import { filesAt, namesAt, openLake } from "../support/lake.js";
import { build, days, feed } from "../support/projects.js";
import { mountServer } from "../support/server.js";

const columns = { id: t.int(), email: t.string().nullable() };
const people = (size, nullShare = 0) =>
  Array.from({ length: size }, (_, id) => ({ id, email: id < size * nullShare ? null : `p${id}@example.com` }));

async function served(asset, lake) {
  const { app } = await mountServer({ assets: [asset], lake: lake.path });
  const get = async (route) => (await app.inject(`/api/${route}`)).json();
  const marks = async () =>
    (await get("oddities")).assets.flatMap(({ oddities }) => oddities.map((odd) => odd.message));
  return { get, marks };
}

test("a fall and a rise in nulls are marked after one earlier build, with no data file read", async () => {
  const source = feed("a", people(1020), { columns });
  const lake = await openLake([source.asset]);
  await build(lake);
  source.rows = people(120, 0.9);
  await build(lake);
  for (const name of await namesAt(lake.path)) {
    if (/^bronze.*\.parquet$/.test(name)) await filesAt(lake.path).remove(name);
  }
  const { get, marks } = await served(source.asset, lake);
  expect(await marks()).toEqual(["rows fell to 120, from 1,020 before", "email is 90% null, from 0% before"]);
  expect((await get("assets/bronze.a/profile")).versions).toMatchObject([
    { rows: 1020, columns: [{ nullShare: 0, min: "0", max: "1019" }, { nullShare: 0 }] },
    { rows: 120, columns: [{ max: "119" }, { nullShare: 0.9, min: "p108@example.com" }] },
  ]);
  expect(await get("assets/bronze.b/profile")).toMatchObject({ error: { code: "NOT_FOUND" } });
  expect(await get("selection?select=column:*MAIL")).toEqual({ keys: ["bronze.a"] });
});

test("growth, compaction and a migration are not marked, and an appended batch of nulls is", async () => {
  const source = feed("a", [], { columns, write: "append" });
  const lake = await openLake([source.asset]);
  for (const size of [40, 50, 60]) {
    source.rows = people(size);
    await build(lake);
  }
  await lake.optimize();
  const low = { expect: "id < 10", otherwise: "quarantine" };
  const edited = source.declare({
    columns: { ...columns, id: t.bigint(), note: t.string().nullable() },
    checks: { low },
  });
  const later = await openLake([edited], { lake: lake.path });
  const { get, marks } = await served(edited, lake);
  expect(await marks()).toEqual([]);
  await build(later);
  expect(await marks()).toEqual([]);
  expect((await get("assets/bronze.a/profile")).versions.map(({ rows }) => rows)).toEqual([40, 90, 150, 30]);
  source.rows = people(10, 1);
  await build(later);
  expect(await marks()).toEqual(["email is 100% null, from 0% before"]);
});

test("a new period is compared with those before it, and a long number keeps its digits", async () => {
  const big = (size) => Array.from({ length: size }, (_, index) => ({ id: 9007199254740993n + BigInt(index) }));
  const options = { columns: { id: t.bigint() }, partitions: days("2024-01-02"), observe: undefined };
  const source = feed("a", { "2024-01-01": big(50), "2024-01-02": [] }, options);
  const lake = await openLake([source.asset]);
  await build(lake);
  const profile = await (await served(source.asset, lake)).get("assets/bronze.a/profile");
  expect(profile.oddities).toMatchObject([{ partition: "2024-01-02", kind: "rows", recent: true }]);
  expect(profile.partitions.map(({ rows }) => rows)).toEqual([50, 0]);
  expect(profile.versions.at(-1).columns[0].min).toBe("9007199254740993");
});

test.each([
  [[1000, 1020], 120, true],
  [[1020, 120], 121, true],
  [[50, 100, 400, 1020], 120, true],
  [[100, 100, 100], 900, true],
  [[1020, 120], 1020, false],
  [[100, 200, 400], 800, false],
  [[100, 100, 100, 900], 100, false],
  [[900, 100, 100, 900, 900], 100, false],
  [[4], 1, false],
])("after %j rows, %i is odd: %s", (past, rows, isOdd) => {
  expect(rowDepartures(rows, past, "rows", "before")).toHaveLength(Number(isOdd));
});
