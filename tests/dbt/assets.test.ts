import { dbt } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { Project } from "../../runtime/project/project.js";
import { codeView } from "../../ui/server/views/asset-code.js";
import { writeFiles } from "../support/lake.js";
import { build, cells, failure, feed, ids, run } from "../support/projects.js";
import { dataTest, model, openProject, relation, seed, snapshot, source } from "./hand-compiled.js";

const orders = seed("orders", "id\n1\n2\n");
const ORDERS = relation("orders");
const keysOf = async (lake) => (await lake.status()).assets.map(({ key }) => key).sort();

test("a table is found under every way of naming it, and nowhere else", async () => {
  const crm = source("orders");
  const queries = {
    hidden: `with orders(id) as (select 9) select max(o.id) from ${ORDERS} o, orders`,
    qualified: `with orders as materialized (select 9 as id) select max(${ORDERS}.id) from ${ORDERS};`,
    prefixed: `with orders as (select 9 as id) select max(o.id) from o: ${ORDERS} -- ${ORDERS}`,
    quoted: `select (length('${ORDERS}') + length($$${ORDERS}$$)) / ${ORDERS.length} as n from ${ORDERS} limit 1`,
    column: `with main as (select 2 as orders from ${ORDERS}) select max(main.orders) from main`,
    twins: `select min(${ORDERS}.id + ${crm.relation_name}.id) - 6 from ${ORDERS}, ${crm.relation_name}`,
  };
  const models = Object.entries(queries).map(([name, sql]) => model(name, sql, [orders, crm]));
  const lake = await openProject([orders, crm, ...models], { sources: { "crm.orders": feed("crm", ids(7)).asset } });
  await build(lake);
  for (const name of Object.keys(queries))
    expect(await cells(lake, `select columns(*)::int from silver.${name}`), name).toEqual([2]);
});

test("a file is read from the project's folder, and its name stays a text anywhere else", async () => {
  const file = source("pay", { relation_name: "'data/pay.csv'" });
  const sql = `select 'data/pay.csv' as origin, pay.id, more.n, o.id as other
    from (values (1)) v(x) join read_csv('data/pay.csv') o on true, 'data/pay.csv', 'data/more.csv'`;
  const files = { "data/pay.csv": "id\n1\n", "data/more.csv": "n\n5\n" };
  const lake = await openProject([file, model("paid", sql, [file])], {}, undefined, files);
  await build(lake);
  writeFiles(lake.folder, { "data/more.csv": "n\n6\n" });
  await build(lake);
  expect(await cells(lake, "from silver.paid")).toEqual([["data/pay.csv", "1", "6", "1"]]);
});

test("assets keep their descriptions, tags and files", async () => {
  const columns = { ID: { name: "ID", description: "The order" } };
  const copy = model("copy", `from ${ORDERS}`, [orders], { description: "Kept", tags: ["daily"], columns });
  const { folder, path } = await openProject([orders, copy]);
  const project = new Project({ lake: path, assets: [dbt(folder)] });
  onTestFinished(() => project.close());
  const asset = (await project.graph()).get("silver.copy");
  expect(codeView(folder, asset).parts).toMatchObject([{ file: "models/copy.sql", lines: [copy.text] }]);
  expect(asset).toMatchObject({
    description: "Kept",
    tags: ["daily"],
    columns: [{ name: "id", description: "The order" }],
  });
});

test("layers follow the readers, the layer rule and the option", async () => {
  const middle = model("middle", `from ${ORDERS}`, [orders]);
  const above = (name) => model(name, `from ${relation("middle")}`, [middle]);
  const [tested, forced] = [above("tested"), above("forced")];
  const againstSeed = (each) =>
    dataTest(`${each.name}_known`, `from ${each.relation_name} except from ${ORDERS}`, [each, orders]);
  const nodes = [orders, middle, above("top"), above("low"), tested, forced, againstSeed(tested), againstSeed(forced)];
  const lake = await openProject(nodes, { layers: { low: "silver", forced: "gold" } });
  expect(await keysOf(lake)).toEqual([
    "bronze.orders",
    "gold.forced",
    "gold.top",
    "silver.low",
    "silver.middle",
    "silver.tested",
  ]);
  expect((await lake.materialize()).checks).toMatchObject([{ name: "forced_known", passed: true }]);
  expect(await cells(lake, "select count(*)::int from gold.top")).toEqual([2]);
  await expect((await openProject(nodes, { layers: { middle: "gold" } })).status()).rejects.toThrow(
    /middle.sql: .*option layers/,
  );
});

test("a failing test keeps its model's rows from being published", async () => {
  const copy = model("copy", `from ${ORDERS}`, [orders]);
  const small = dataTest("small", `from ${copy.relation_name} where id > 2`, [copy], { error_if: ">1" });
  const lake = await openProject([orders, copy, small]);
  writeFiles(lake.folder, { "seeds/orders.csv": "id\n3\n" });
  expect((await build(lake))[1].checks).toMatchObject([{ passed: true }, { name: "small_warn", passed: false }]);
  writeFiles(lake.folder, { "seeds/orders.csv": "id\n4\n5\n" });
  expect(await failure(lake)).toMatch(/^CHECK_FAILED .*"small"/);
  expect(await cells(lake, "from silver.copy")).toEqual([3]);
});

test("a source with no file fails with advice, and the rest is built", async () => {
  const accounts = source("accounts");
  const nodes = [orders, accounts, source("unread"), model("copy", `from ${accounts.relation_name}`, [accounts])];
  const lake = await openProject(nodes);
  const { errors, warnings } = await lake.check();
  expect(errors[0].message).toContain('{ sources: { "crm.accounts": asset } }');
  expect(warnings).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining("crm.unread is not carried") }),
  );
  expect(await run(lake)).toMatchObject({ "bronze.orders": "written", "bronze.accounts": "DEFINITION_INVALID" });
  const mapped = await openProject(nodes, { sources: { "crm.accounts": feed("accounts", ids(7)).asset } });
  await build(mapped);
  expect(await cells(mapped, "from silver.copy")).toEqual([7]);
});

test("check names a table that bypasses ref(), and a seed that cannot be read", async () => {
  const lake = await openProject([
    orders,
    seed("ragged", "a,b\n1,2,3\n"),
    model("direct", "with c as (from main.orders) from c"),
  ]);
  const { errors, warnings } = await lake.check();
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/models\/direct.sql: .* main.orders without ref/),
  ]);
  expect(errors).toContainEqual(
    expect.objectContaining({ code: "FILE_INVALID", message: expect.stringContaining("seeds/ragged.csv") }),
  );
});

test("an error in a model's SQL points into its file", async () => {
  const lake = await openProject([orders, model("typo", `select\n  id,\n  idd + 1 as next\nfrom ${ORDERS}`, [orders])]);
  expect((await lake.check()).errors).toMatchObject([
    { at: { file: expect.stringMatching(/models.typo.sql$/), line: 3 } },
  ]);
});

test("names that are taken or not allowed get others", async () => {
  const file = source("orders", { relation_name: "'data/orders.csv'" });
  const nodes = [orders, file, ...["a-b", "a_b", "2024", "x".repeat(130)].map((name) => model(name, "select 1 as n"))];
  expect(await keysOf(await openProject(nodes, {}, undefined, { "data/orders.csv": "id\n1\n" }))).toEqual([
    ...["bronze.crm_orders", "bronze.orders", "gold.a_b", "gold.dbt_2024", "gold.shop_a_b"],
    expect.stringMatching(/^gold\.x{119}_\w{8}$/),
  ]);
});

test("a check snapshot with updated_at shows dbt's dates, under the project's names", async () => {
  const rows = seed("rows", "id,tier,day\n1,a,2024-01-01\n");
  const config = {
    strategy: "check",
    unique_key: ["ID"],
    check_cols: "all",
    updated_at: "day",
    dbt_valid_to_current: "date '9999-12-31'",
  };
  const kept = snapshot("kept", `from ${relation("rows")}`, [rows], {
    ...config,
    snapshot_meta_column_names: { dbt_valid_to: "ends" },
  });
  const lake = await openProject([
    rows,
    kept,
    model("shown", `select tier, dbt_valid_from, kept.ends from ${kept.relation_name}`, [kept]),
  ]);
  await build(lake);
  writeFiles(lake.folder, { "seeds/rows.csv": "id,tier,day\n1,b,2024-02-01\n" });
  await build(lake);
  expect(await cells(lake, "from gold.shown")).toEqual([
    ["a", "2024-01-01", "2024-02-01"],
    ["b", "2024-02-01", "9999-12-31"],
  ]);
});
