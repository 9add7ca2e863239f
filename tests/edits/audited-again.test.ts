import { bronze, daily, silver, t, values } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, days, failure, ID, ids, run } from "../support/projects.js";
import { vendor } from "./support.js";

const POSITIVE = { positive: { expect: "id >= 0", otherwise: "quarantine" } };

test("a check is run again when its column's name passes to another", async () => {
  const source = await vendor({ write: "append", checks: { given: { expect: "id is not null" } } });
  source.rows = ids(1);
  await build(await source.open());
  const lake = await source.open({ columns: { old_id: t.int().renamedFrom("id"), id: t.int().nullable() } });
  expect(await failure(lake)).toMatch(/^CHECK_FAILED .*stored rows.*"given"/);
});

test("a check is run again when a history's closed versions become plain rows", async () => {
  const columns = { ...ID, n: t.int() };
  const source = await vendor({ columns, write: { history: ["id"] }, checks: { once: { unique: ["id"] } } });
  for (const n of [1, 2]) {
    source.rows = [{ id: 1, n }];
    await build(await source.open());
  }
  const dates = { valid_from: t.timestamp(), valid_to: t.timestamp().nullable() };
  const lake = await source.open({ columns: { ...columns, ...dates }, write: "append" });
  expect(await failure(lake)).toMatch(/^CHECK_FAILED .*stored rows.*"once"/);
});

test("an edit reaches the stored rows when all their keys have left the set", async () => {
  const only = (day) => daily({ column: "day", start: day, end: day });
  const source = await vendor({ write: "append", partitions: only("2024-01-01") });
  source.rows = ids(-5, 1);
  await build(await source.open());
  source.rows = ids(2);
  const lake = await source.open({ partitions: only("2024-01-02"), checks: POSITIVE });
  await build(lake);
  expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2]);

  const merged = (key, id) => [
    silver("b", {
      columns: { id },
      write: { merge: ["id"] },
      partitions: values({ column: "k", keys: [key] }),
      sql: "select 1 as id",
    }),
  ];
  const first = await openLake(merged("x", t.int()));
  await build(first);
  const wider = await openLake(merged("y", t.bigint()), { lake: first.path });
  await build(wider);
  expect(await cells(wider, "select k from silver.b")).toEqual(["x", "y"]);
});

test("a quarantined row that has come again is not let in a second time", async () => {
  const source = await vendor({ write: "append-new" });
  source.rows = ids(-7, -5, 1);
  await build(await source.open({ checks: POSITIVE }));
  source.rows = ids(-5, 1);
  await build(await source.open());
  const lake = await source.open({ write: "append", checks: { small: { expect: "id < 100" } } });
  await build(lake);
  expect([
    await cells(lake, "select id from bronze.a"),
    await cells(lake, "select id from quarantine.bronze_a"),
  ]).toEqual([[-7, -5, 1], [-5]]);
});

test.each([
  [{ merge: ["id"] }, [0, 1]],
  ["append", [0, 2]],
])("a reader of earlier runs again for rows that a check set aside, unless it appends: %j", async (write, counts) => {
  const partitions = days("2024-01-02");
  const a = bronze("a", { columns: ID, partitions, sql: "select unnest([-5, 1]) as id" });
  const sql = "select id, (select count(*) from earlier) as n from a";
  const declare = (checks) => [
    silver("b", { deps: { a }, columns: { ...ID, n: t.int() }, partitions, write, checks, sql }),
  ];
  const first = await openLake(declare(undefined));
  await build(first);
  const lake = await openLake(declare(POSITIVE), { lake: first.path });
  await build(lake);
  expect([await cells(lake, "select n from silver.b"), await run(lake)]).toEqual([counts, {}]);
});
