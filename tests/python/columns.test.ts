import { bronze, gold, open, silver, t, values } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, failure, run as outcomes, planned, verdicts } from "../support/projects.js";
import { describePython, script } from "./support.js";

const giving = (rows) => `def run(context):\n    return ${rows}\n`;

describePython("a Python asset that declares no columns", () => {
  test("is built with its readers in one run, and they follow its columns", async () => {
    const { run, edit } = script(giving(`[{"id": 1, "name": "a"}]`));
    const raw = bronze("raw", { run, checks: { one: { unique: ["id"] } } });
    const all = silver("everything", { deps: { raw }, sql: "from raw" });
    const ids = silver("ids", { deps: { raw }, columns: { id: t.int() }, sql: "select id from raw" });
    const total = gold("total", { deps: { rows: all }, columns: { n: t.int() }, sql: "select count(*) n from rows" });
    const lake = await openLake([ids, total]);
    expect((await lake.check()).errors).toEqual([]);
    await build(lake);
    expect(await cells(lake, "from silver.everything")).toEqual([["1", "a"]]);
    expect(await planned(lake)).toEqual([]);
    expect(await lake.check()).toMatchObject({ errors: [], warnings: [] });

    edit(giving(`[{"id": 2, "price": 1.5}]`));
    expect((await verdicts(lake))["bronze.raw"]).toBe("code");
    await build(lake);
    expect(await lake.query("from silver.everything")).toEqual([{ id: "2", price: 1.5 }]);
    expect(await planned(lake)).toEqual([]);

    edit(giving(`[{"id": 1 + 1, "price": 1.5}]`));
    expect(await outcomes(lake)).toMatchObject({ "bronze.raw": "unchanged", "silver.ids": "skipped" });
  });

  test("is promoted with the columns that it has on the branch, and so are its readers", async () => {
    const { run, edit } = script(giving(`[{"id": 1, "name": "a"}]`));
    const raw = bronze("raw", { run });
    const assets = [silver("everything", { deps: { raw }, sql: "from raw" })];
    const lake = await openLake(assets);
    await build(lake);
    edit(giving(`[{"id": "x", "price": 1.5}]`));
    const branch = await open({ assets, lake: lake.path }, { branch: "edit" });
    onTestFinished(() => branch.close());
    await build(branch);
    await lake.promote("edit");
    for (const table of ["bronze.raw", "silver.everything"])
      expect(await lake.query(`from ${table}`)).toEqual([{ id: "x", price: 1.5 }]);
    expect(await planned(lake)).toEqual([]);
  });

  test("partitions that give different columns at once all keep their values", async () => {
    const { run, edit } = script(giving(`[{"id": 1, "late": None, "of_" + context.partition.key: 5}]`));
    const partitions = values({ column: "key", keys: ["a", "b", "c"] });
    const seed = bronze("seed", { sql: "select 1 as id" });
    const lake = await openLake([silver("raw", { deps: { seed }, run, partitions })], { concurrency: 2 });
    await build(lake);
    expect(await cells(lake, "select key, coalesce(of_a, of_b, of_c) from silver.raw")).toEqual([
      ["a", "5"],
      ["b", "5"],
      ["c", "5"],
    ]);
    expect(await planned(lake)).toEqual([]);

    edit(giving(`[{"id": "007", "of_" + context.partition.key: 6}]`));
    expect(await failure(lake)).toMatch(/^SCHEMA_CHANGED .*"id" was bigint and is now string.*--from-scratch/);
    await build(lake, { select: "silver.raw", fromScratch: true });
    expect(await cells(lake, "select id, coalesce(of_a, of_b, of_c) from silver.raw")).toEqual(
      Array(3).fill(["007", "6"]),
    );
    expect(await planned(lake)).toEqual([]);
  });

  test("a merge keeps its rows and columns through loads that lack some, and can be declared later", async () => {
    const loads = `[[{"id": 1, "a": "x"}], [{"id": 2.0, "b": True}], None][context.params["load"]]`;
    const { run } = script(giving(loads));
    const options = { run, write: { merge: ["id"] }, params: { load: t.int().default(2) } };
    const lake = await openLake([bronze("raw", options)]);
    for (const load of [0, 1, 2]) await build(lake, { params: { load } });
    const rows = [
      ["1", "x", null],
      ["2", null, true],
    ];
    expect(await cells(lake, "from bronze.raw")).toEqual(rows);
    expect(await planned(lake)).toEqual([]);

    const columns = { id: t.bigint().nullable(), a: t.string().nullable(), b: t.boolean().nullable() };
    expect(await planned(await openLake([bronze("raw", { ...options, columns })], { lake: lake.path }))).toEqual([]);
    const checked = await openLake([bronze("raw", { ...options, checks: { one: { unique: ["id"] } } })], {
      lake: lake.path,
    });
    await build(checked);
    expect(await cells(checked, "from bronze.raw")).toEqual(rows);
  });
});
