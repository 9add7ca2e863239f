import { added, bronze, open, silver } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { build, cells, failure, ID, ids } from "../support/projects.js";
import { vendor } from "./support.js";

const POSITIVE = { checks: { positive: { expect: "id >= 0", otherwise: "quarantine" } } };
const REBUILD = { select: "silver.copy", fromScratch: true };
const b = bronze("b", { columns: ID, write: "append", sql: "select 9 as id" });

function reader(tables) {
  const deps = Object.fromEntries(Object.entries(tables).map(([alias, table]) => [alias, added(table)]));
  const sql = Object.keys(tables).map((alias) => `from ${alias}`);
  return [silver("copy", { deps, columns: ID, write: "append", sql: sql.join(" union all ") })];
}
const copy = (a) => reader({ a });

async function withdrawn(rows) {
  const source = await vendor({ write: "append" });
  source.rows = rows;
  await build(await source.open({}, copy));
  await build(await source.open(POSITIVE, copy));
  return source;
}

test.each([[[-5, 1]], [[-5]]])("rows that were read, set aside and let back do not come twice: %j", async (first) => {
  const source = await withdrawn(ids(...first));
  source.rows = ids(2);
  await build(await source.open(POSITIVE, copy));
  const lake = await source.open({}, copy);
  expect(await failure(lake)).toMatch(/^INPUT_REWRITTEN .*silver.copy --from-scratch/);
  await build(lake, REBUILD);
  source.rows = ids(3);
  await build(lake);
  expect(await cells(lake, "from silver.copy")).toEqual([...first, 2, 3]);
});

test("nor do they when a branch lets them back", async () => {
  const source = await withdrawn(ids(-5, 1));
  const branch = await open({ assets: [source.declare()], lake: source.path }, { branch: "loose" });
  onTestFinished(() => branch.close());
  await build(branch);
  const main = await source.open({}, copy);
  await main.promote("loose");
  expect(await failure(main)).toMatch(/^INPUT_REWRITTEN/);
});

test.each([false, true])(
  "a dependency that is put back goes on where it was, with a load between: %s",
  async (loads) => {
    const source = await vendor({ write: "append" });
    source.rows = ids(1);
    await build(await source.open({}, (a) => reader({ a, b })));
    if (loads) source.rows = ids(2);
    await build(await source.open({}, copy));
    const lake = await source.open({}, (a) => reader({ a, b }));
    await build(lake);
    expect(await cells(lake, "from silver.copy")).toEqual(loads ? [1, 2, 9] : [1, 9]);

    await build(await source.open({}, copy), REBUILD);
    await build(lake);
    expect(await cells(lake, "from silver.copy")).toEqual(loads ? [1, 2, 9] : [1, 9]);
  },
);

test("two dependencies may swap their names", async () => {
  const source = await vendor({ write: "append" });
  source.rows = ids(1);
  await build(await source.open({}, (a) => reader({ x: a, y: b })));
  source.rows = ids(2);
  const lake = await source.open({}, (a) => reader({ x: b, y: a }));
  await build(lake);
  expect(await cells(lake, "from silver.copy")).toEqual([1, 2, 9]);
});
