import { gold, silver, t } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { DeltaLog } from "../../../runtime/delta/log.js";
import { filesAt } from "../../support/lake.js";
import { needs, python } from "../../support/prerequisites.js";
import { build, cells, days, feed, ID, ID_VALUE, ids, inPython, run, verdicts } from "../../support/projects.js";
import { DAY_1, DAY_2, isCurrent, lakeFolder, mainFiles, shop, snapshot } from "./support.js";

/** Main is built, and so is a branch with a stricter rule. `merged` is main once it has that code. */
async function edited() {
  const project = await shop();
  const { at, assets } = project;
  const main = await at("main", assets());
  await build(main);
  const branch = await at("fix/rule", assets("id > 1"));
  await build(branch);
  return { ...project, main, branch, merged: await at("main", assets("id > 1")) };
}

/** It has to be refused with nothing changed. Gives what moved. */
async function refusal(lake, path, name, options = {}) {
  const before = await mainFiles(path);
  const { moved } = await lake.promote(name, { ...options, dryRun: true });
  const error = await lake.promote(name, options).catch((thrown) => thrown);
  expect(error.code).toBe("PROMOTION_REFUSED");
  for (const { message } of moved) expect(error.message).toContain(message);
  expect(await mainFiles(path)).toEqual(before);
  return moved.map(({ asset, kind }) => `${asset} ${kind}`);
}

test("promoting leaves main current, with tables that outlive the branch", async () => {
  const { merged, branch, path } = await edited();
  const built = ["silver.kept", "gold.daily", "gold.total"];
  expect((await merged.branches()).branches).toMatchObject([{ name: "fix/rule", built, changed: built }]);
  const before = await mainFiles(path);
  expect(await merged.promote("fix/rule", { dryRun: true })).toMatchObject({
    run: null,
    moved: [],
    assets: [{ key: "silver.kept", partitions: 3, changed: 1, rows: 4, quarantined: 2, version: null }, {}, {}],
  });
  expect(await mainFiles(path)).toEqual(before);

  const { run: id, assets } = await merged.promote("fix/rule");
  expect((await merged.history("silver.kept")).versions[0]).toMatchObject({
    version: assets[0].version,
    run: id,
    reason: expect.stringMatching(/^promoted from fix\/rule; code: the checks changed/),
  });
  expect(await cells(merged, `select failed_rows from system.checks where run_id = '${id}'`)).toEqual(["0", "0", "2"]);
  expect(await isCurrent(branch)).toBe(true);
  expect(await merged.promote("fix/rule")).toMatchObject({ run: null, assets: [] });

  await merged.dropBranch("fix/rule");
  expect([await filesAt(path).list("_branches"), await filesAt(path).list("_medallion/pins")]).toEqual([[], []]);
  expect(await isCurrent(merged)).toBe(true);
  expect(await run(merged)).toEqual({});
  expect(await cells(merged, "select id from silver.kept")).toEqual([2, 10, 20, 30]);
  expect(await cells(merged, "select id from quarantine.silver_kept")).toEqual([-1, 1]);
  expect(await cells(merged, "select n from gold.total")).toEqual(["4"]);
});

test.runIf(needs(python, "Python's deltalake"))("delta-rs reads what was promoted, and its statistics", async () => {
  const { merged, path } = await edited();
  await merged.promote("fix/rule");
  await merged.dropBranch("fix/rule");
  const script = `
table = DeltaTable(path)
result = [sorted(table.to_pyarrow_table()["id"].to_pylist()), sorted(pa.table(table.get_add_actions(flatten=True))["min.id"].to_pylist())]`;
  expect(await inPython(`${path}/silver/kept`, script)).toEqual([
    [2, 10, 20, 30],
    [2, 10, 30],
  ]);
});

test("it is refused until the code is merged, and again once the inputs or main's rows have moved", async () => {
  const { main, merged, branch, path, source } = await edited();
  expect(await refusal(main, path, "fix/rule")).toEqual(["silver.kept code"]);

  source.rows[DAY_1] = ids(1, 2, 3);
  await build(main, { select: "bronze.events" });
  expect(await refusal(merged, path, "fix/rule")).toEqual(["silver.kept inputs"]);
  await build(branch);
  await build(main);
  expect(await refusal(merged, path, "fix/rule")).toEqual(["silver.kept main", "gold.daily main", "gold.total main"]);

  // Its rows do not depend on main's, so a run has only to take note of that.
  expect(await run(branch)).toEqual({});
  await merged.promote("fix/rule");
  expect(await isCurrent(merged)).toBe(true);
  expect(await cells(merged, "select id from silver.kept")).toEqual([2, 3, 10, 20, 30]);
});

test("rows that were added on a branch are published once, and never over rows that main has gained", async () => {
  const log = feed("log", ids(1), { write: "append" });
  const people = feed("people", [{ id: 1, value: "a" }], { columns: ID_VALUE, write: { merge: ["id"] } });
  const { at, path } = await lakeFolder();
  const [main, branch] = [await at("main", [log.asset, people.asset]), await at("dev", [log.asset, people.asset])];
  await build(main);
  [log.rows, people.rows] = [ids(2), [{ id: 1, value: "A" }]];
  await build(branch, { observe: true });
  await main.promote("dev");
  await main.promote("dev");
  expect([await cells(main, "from bronze.log"), await cells(main, "from bronze.people")]).toEqual([[1, 2], [[1, "A"]]]);
  expect(await isCurrent(main)).toBe(true);

  [log.rows, people.rows] = [ids(3), [{ id: 2, value: "b" }]];
  await build(branch, { observe: true });
  log.rows = ids(4);
  await build(main, { select: "bronze.log" });
  await build(branch);
  expect(await refusal(main, path, "dev")).toEqual(["bronze.log main"]);
  await main.dropBranch("dev", { assets: ["bronze.log"] });
  await main.promote("dev");
  expect([await cells(main, "from bronze.log"), await cells(main, "select id from bronze.people")]).toEqual([
    [1, 2, 4],
    [1, 2],
  ]);
});

test("an appending body that was edited has to be merged too, and parameters have to be the same", async () => {
  const declare = (sql) => [silver("log", { columns: ID, params: { n: t.int().default(1) }, write: "append", sql })];
  const { at, path } = await lakeFolder();
  const [main, merged] = [await at("main", declare("select $n as id")), await at("main", declare("select -$n as id"))];
  await build(main);
  await build(await at("dev", declare("select -$n as id")), { params: { n: 2 } });
  expect(await refusal(main, path, "dev", { params: { n: 2 } })).toEqual(["silver.log code"]);
  expect(await refusal(merged, path, "dev")).toEqual(["silver.log params"]);
  await merged.promote("dev", { params: { n: 2 } });
  expect(await cells(merged, "from silver.log")).toEqual([-2, 1]);
});

test("new columns and new assets are promoted, but not a table that is half rebuilt", async () => {
  const source = feed("events", { [DAY_1]: ids(1), [DAY_2]: ids(2) }, { partitions: days(DAY_2) });
  const copy = (columns, sql) => silver("copy", { deps: { e: source.asset }, partitions: days(DAY_2), columns, sql });
  const columns = { name: t.string() };
  let failing = DAY_2;
  const reshaped = silver("copy", {
    deps: { e: source.asset },
    partitions: days(DAY_2),
    columns,
    run: ({ partition }) => (partition.key === failing ? Promise.reject(new Error("no")) : [{ name: partition.key }]),
  });
  const assets = [gold("names", { deps: { reshaped }, columns, sql: "select name from reshaped" })];
  const { at, path } = await lakeFolder();
  const main = await at("main", [copy(ID, "select id from e")]);
  const [branch, merged] = [await at("dev", assets), await at("main", assets)];
  await build(main);
  await branch.materialize({ select: "silver.copy", fromScratch: true });
  expect(await refusal(merged, path, "dev")).toEqual(["silver.copy rows"]);
  failing = "";
  await build(branch);
  expect(await refusal(main, path, "dev")).toEqual(expect.arrayContaining(["gold.names code", "silver.copy code"]));
  await merged.promote("dev");
  await merged.dropBranch("dev");
  expect(await cells(merged, "from gold.names")).toEqual([DAY_1, DAY_2]);
  expect(await verdicts(merged)).toEqual({
    "bronze.events": "current",
    "silver.copy": "current",
    "gold.names": "current",
  });
});

test("a promotion that stops before any one of its commits is finished by the next", async () => {
  const { commit } = DeltaLog.prototype;
  let left = Infinity;
  // From that commit on nothing more is written, as if the process were gone.
  const spy = vi.spyOn(DeltaLog.prototype, "commit").mockImplementation(function (this: DeltaLog, ...args) {
    return left-- > 0 ? commit.apply(this, args) : Promise.reject(new Error("stopped"));
  });
  const warnings = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => void [spy, warnings].map((each) => each.mockRestore()));

  const { at, assets, path } = await edited();
  const restore = await snapshot(path);
  let stops = 0;
  for (; ; stops++) {
    await restore();
    left = stops;
    const failed = await (await at("main", assets("id > 1"))).promote("fix/rule").then(
      () => false,
      () => true,
    );
    left = Infinity;
    if (!failed) break;
    const merged = await at("main", assets("id > 1"));
    const [{ n }] = await merged.query("from gold.total");
    expect((await verdicts(merged))["gold.total"] === "current", `after ${stops}`).toBe(n === "4");
    await merged.promote("fix/rule");
    expect(await isCurrent(merged)).toBe(true);
    const figures = `select (select list(id order by id) from silver.kept), (select count(*) from quarantine.silver_kept),
      (select count(*) from system.runs), (select count(*) from system.steps where run_id = (select max(id) from system.runs))`;
    expect(await cells(merged, figures), `after ${stops}`).toEqual([[[2, 10, 20, 30], "2", "2", "5"]]);
    expect((await merged.branches()).branches[0].built).toEqual([]);
  }
  expect(stops).toBeGreaterThan(9);
});

test("what cannot be dropped or promoted says why", async () => {
  const { main, at, path } = await edited();
  await expect(main.promote("fix/rul")).rejects.toMatchObject({ code: "UNKNOWN_BRANCH", message: /fix\/rule/ });
  await expect(main.dropBranch("fix")).rejects.toMatchObject({ code: "UNKNOWN_BRANCH" });
  await expect(main.dropBranch("main")).rejects.toThrow("the lake itself");
  await expect(main.dropBranch("..")).rejects.toThrow("cannot name a branch");
  await expect(main.dropBranch("fix/rule", { assets: ["bronze.events"] })).rejects.toThrow("no table");
  await expect(main.promote("fix/rule", { dryrun: true } as never)).rejects.toThrow('no option "dryrun"');

  let finish = () => {};
  const rows = new Promise((resolve) => {
    finish = () => resolve([]);
  });
  const running = (await at("busy", [silver("slow", { columns: ID, run: () => rows })])).materialize();
  const runs = async () => (await filesAt(path).list("_branches/busy/_medallion/runs")).join();
  await expect.poll(runs, { timeout: 60_000 }).toMatch(/\.json/);
  await expect(main.dropBranch("busy")).rejects.toThrow("is still going on busy");
  finish();
  await running;
});
