// A refresh may start only from rows that the query itself gave.
import { bronze, t, values } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { cells } from "../support/projects.js";

function copyOf(rows, options) {
  const given = bronze("given", { columns: { x: t.double() }, run: () => rows.map((x) => ({ x })) });
  return bronze("copy", { deps: { given }, sql: "from given", incremental: "require", ...options });
}

test("rows that were carried over to a wider column are built in full, after a restore too", async () => {
  const rows = [1.234];
  const partitions = values({ column: "part", keys: ["only"] });
  const withScale = (scale) => [copyOf(rows, { partitions, columns: { x: t.decimal(4 + scale, scale) } })];
  const first = await openLake(withScale(1));
  await first.materialize();
  const lake = await openLake(withScale(3), { lake: first.path });
  const [{ version }] = (await lake.materialize()).steps;
  await lake.materialize({ select: "bronze.copy", force: true });
  await lake.restore("bronze.copy", { version });

  rows.push(2);
  await lake.materialize({ refresh: true });
  expect(await cells(lake, "select x from bronze.copy order by x")).toEqual(["1.234", "2.000"]);
});
