// A refresh may start only from rows that the query itself gave.
import { bronze, t, values } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { Project } from "../../runtime/project/project.js";
import { openLake } from "../support/lake.js";
import { cells } from "../support/projects.js";
import { writeAsAnother } from "./generated/other-writer.js";

function copyOf(rows, options) {
  const given = bronze("given", { columns: { x: t.double() }, run: () => rows.map((x) => ({ x })) });
  return bronze("copy", { deps: { given }, sql: "from given", incremental: "require", ...options });
}

test("rows that another writer changed are built in full, though a step has since renewed their freshness", async () => {
  const rows = [1, 2];
  const lake = await openLake([copyOf(rows, { freshness: { maxAge: "1d" } })]);
  await lake.materialize();
  const other = new Project({ assets: [], lake: lake.path });
  onTestFinished(() => other.close());
  await writeAsAnother(other, "bronze.copy", { kind: "delete", picked: "x = 1" });
  expect((await lake.materialize({ refresh: true })).steps[1]).toMatchObject({ outcome: "skipped", version: 2 });

  rows.push(3);
  await lake.materialize({ refresh: true });
  expect(await cells(lake, "from bronze.copy order by x")).toEqual([1, 2, 3]);
});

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
