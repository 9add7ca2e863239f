import { added, t } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells } from "../support/projects.js";
import { delta, onSpark, sparkSession } from "./support.js";

const params = { n: t.int().default(1) };
const checks = (least) => ({ big: { expect: `id >= ${least}`, otherwise: "quarantine" } });
const rows = (
  name,
) => `select id, 7 as ${name}, array(named_struct('x', 1${name === "old" ? "" : ", 'y', 2"})) as at, map('k', 1) as tags
  from explode(array($n, -1)) as given(id)`;

test("Spark migrates its own table, reads the result, and gives a reader by added() each row once", async () => {
  const declare = (name, columns, least) => {
    const a = onSpark("a", { params, columns, write: "append-new", checks: checks(least), sql: rows(name) });
    return [
      onSpark("b", {
        deps: { a: added(a) },
        columns: { id: t.bigint(), n: t.int() },
        write: "append",
        sql: `select id, ${name} as n from a`,
      }),
    ];
  };
  const before = { id: t.int(), old: t.int(), at: t.array(t.struct({ x: t.int() })), tags: t.map(t.string(), t.int()) };
  const first = await openLake(declare("old", before, 0));
  await build(first, { select: "silver.a", params: { n: 2 } });
  await build(first, { params: { n: 2 } });
  await build(first, { select: "silver.a" });

  const after = {
    id: t.bigint(),
    renamed: t.int().renamedFrom("old"),
    at: t.array(t.struct({ x: t.int(), y: t.int().nullable() })),
    tags: t.map(t.string(), t.bigint()),
  };
  const lake = await openLake(declare("renamed", after, 1), { lake: first.path });
  await build(lake);
  const seen = await sparkSession().all(
    `select concat_ws(' ', id, renamed, at[0].x, tags['k']) as text from ${delta(lake, "silver.a")} order by id`,
  );
  expect(seen).toEqual([{ text: "1 7 1 1" }, { text: "2 7 1 1" }]);
  expect(await cells(lake, "select id::int, n from silver.b")).toEqual([
    [1, 7],
    [2, 7],
  ]);
  expect(await cells(lake, "select id::int from quarantine.silver_a")).toEqual([-1]);
});
