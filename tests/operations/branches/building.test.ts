import { gold, open, silver, t } from "medallion";
import { expect, test } from "vitest";
import { filesAt } from "../../support/lake.js";
import {
  build,
  cells,
  dataFilesAt,
  days,
  feed,
  ID,
  ID_VALUE,
  ids,
  run,
  setClock,
  verdicts,
} from "../../support/projects.js";
import { DAY_1, DAY_2, DAY_3, isCurrent, lakeFolder, mainFiles, shop } from "./support.js";

test("a branch with no edit reads main, and looking at it writes nothing", async () => {
  const { at, assets, path } = await shop();
  await build(await at("main", assets()));
  const branch = await at("fix/rule", assets());
  expect((await branch.status()).branch).toBe("fix/rule");
  expect(await isCurrent(branch)).toBe(true);
  expect(await cells(branch, "select id from silver.kept")).toEqual([1, 2, 10, 20, 30]);
  expect(await cells(branch, "select id from quarantine.silver_kept")).toEqual([-1]);
  expect(await filesAt(path).list("")).not.toContain("_branches");
  expect(await run(branch)).toEqual({});
  expect(await dataFilesAt(`${path}/_branches`)).toEqual([]);
});

test("it builds what an edit made stale, stops where the rows are main's, and leaves main alone", async () => {
  const { at, assets, path, source } = await shop();
  const main = await at("main", assets());
  await build(main);
  const before = await mainFiles(path);
  source.calls.length = 0;

  const branch = await at("fix/rule", assets("id > 1"));
  expect(await run(branch)).toEqual({
    [`silver.kept ${DAY_1}`]: "written",
    [`silver.kept ${DAY_2}`]: "unchanged",
    [`silver.kept ${DAY_3}`]: "unchanged",
    [`gold.daily ${DAY_1}`]: "written",
    [`gold.daily ${DAY_2}`]: "skipped",
    [`gold.daily ${DAY_3}`]: "skipped",
    "gold.total": "written",
  });
  expect(await isCurrent(await at("fix/rule", assets("id > 1")))).toBe(true);
  expect(await cells(branch, "select id from silver.kept")).toEqual([2, 10, 20, 30]);
  expect(await cells(branch, "select id from quarantine.silver_kept")).toEqual([-1, 1]);
  expect(await cells(branch, "select n from gold.daily")).toEqual(["1", "1", "2"]);
  expect(await cells(branch, "select count(*) from system.runs")).toEqual(["1"]);
  expect(await dataFilesAt(`${path}/_branches/fix@rule/silver`)).toHaveLength(1);
  expect(source.calls).toEqual([]);
  expect(await mainFiles(path)).toEqual(before);
  expect(await cells(main, "select n from gold.total")).toEqual(["5"]);
});

test("it asks no source, and fetches nothing for being late, unless it is told to observe", async () => {
  let asked = 0;
  const source = feed("events", ids(1), { freshness: { maxAge: "1h" } });
  const observe = () => [asked++, source.rows][1];
  const assets = [source.declare({ observe })];
  const { at } = await lakeFolder();
  await build(await at("main", assets));
  [asked, source.rows] = [0, ids(2)];
  setClock(Date.now() + 7_200_000);

  const branch = await at("dev", assets);
  expect((await branch.status()).assets[0]).toMatchObject({ state: "current", observed: false, freshness: "late" });
  expect([await run(branch), asked]).toEqual([{}, 0]);
  expect(await verdicts(branch, { observe: true })).toEqual({ "bronze.events": "source" });
  expect(await run(branch, { observe: true })).toEqual({ "bronze.events": "written" });
  expect(await cells(branch, "from bronze.events")).toEqual([2]);
});

test("a forced step runs on the branch, whatever version main's entry has", async () => {
  const { at, assets, source } = await shop();
  const main = await at("main", assets());
  await build(main);
  await build(main, { force: true });
  source.calls.length = 0;
  await build(await at("debug", assets()), { select: "bronze.events", force: true });
  expect(source.calls.sort()).toEqual([DAY_1, DAY_2, DAY_3]);
});

test("when main moves on, the branch is stale there, and takes from main what its edit does not touch", async () => {
  const { at, assets, source } = await shop();
  const main = await at("main", assets());
  await build(main);
  const branch = await at("dev", assets("id > 1"));
  await build(branch);

  source.rows[DAY_2] = ids(10, 20, 21);
  await build(main);
  expect((await verdicts(branch))["silver.kept"]).toBe("data");
  expect(await run(branch)).toEqual({
    [`silver.kept ${DAY_2}`]: "unchanged",
    [`gold.daily ${DAY_2}`]: "skipped",
    "gold.total": "written",
  });
  expect(await cells(branch, "select id from silver.kept")).toEqual([2, 10, 20, 21, 30]);
  expect(await cells(branch, "select n from gold.daily")).toEqual(["1", "1", "3"]);
  expect(await cells(branch, "select id from quarantine.silver_kept")).toEqual([-1, 1]);
  expect(await isCurrent(branch)).toBe(true);
});

test("an edit that is undone goes back to main's tables with no step, and can be made again", async () => {
  const { at, assets } = await shop();
  await build(await at("main", assets()));
  await build(await at("dev", assets("id > 1")));

  const undone = await at("dev", assets());
  expect((await verdicts(undone))["silver.kept"]).toBe("code");
  expect(await run(undone)).toEqual({});
  expect(await isCurrent(undone)).toBe(true);
  expect(await cells(undone, "select id from quarantine.silver_kept")).toEqual([-1]);

  const again = await at("dev", assets("id > 15"));
  await build(again);
  expect(await cells(again, "select id from silver.kept")).toEqual([20, 30]);
  expect(await cells(again, "select id from quarantine.silver_kept")).toEqual([-1, 1, 2, 10]);
});

test("a table that accumulates starts from main's rows as they were", async () => {
  const rows = (...pairs) => pairs.map(([id, value]) => ({ id, value }));
  const log = feed("log", ids(1), { write: "append" });
  const people = feed("people", rows([1, "a"], [2, "b"]), { columns: ID_VALUE, write: { merge: ["id"] } });
  const { at } = await lakeFolder();
  const [main, branch] = [await at("main", [log.asset, people.asset]), await at("dev", [log.asset, people.asset])];
  await build(main);
  [log.rows, people.rows] = [ids(2), rows([2, "B"], [3, "c"])];
  await build(branch, { refresh: true });
  [log.rows, people.rows] = [ids(3), rows([4, "d"])];
  await build(main);

  expect(await run(branch)).toEqual({});
  expect(await cells(branch, "from bronze.log")).toEqual([1, 2]);
  expect(await cells(branch, "select value from bronze.people")).toEqual(["B", "a", "c"]);
  expect(await cells(main, "from bronze.log")).toEqual([1, 3]);
});

test("new assets and new columns are the branch's alone", async () => {
  const source = feed("events", ids(1), { partitions: days(DAY_2) });
  const copy = (columns, sql) => silver("copy", { deps: { e: source.asset }, partitions: days(DAY_2), columns, sql });
  const { at } = await lakeFolder();
  const main = await at("main", [copy(ID, "select id from e")]);
  await build(main);
  const reshaped = copy({ name: t.string() }, "select 'n' || id as name from e");
  const names = gold("names", { deps: { reshaped }, columns: { name: t.string() }, sql: "select name from reshaped" });
  const branch = await at("dev", [names]);
  await build(branch, { select: "silver.copy+", fromScratch: true });
  expect(await cells(branch, "from gold.names")).toEqual(["n1", "n1"]);
  expect(await cells(main, "select id from silver.copy")).toEqual([1, 1]);
  await expect(main.query("from gold.names")).rejects.toMatchObject({ code: "TABLE_NOT_FOUND" });
});

test("a failed run on a branch raises no alert", async () => {
  const alerts = [];
  const { at } = await lakeFolder({ alerts: { onAlert: (alert) => void alerts.push(alert.kind) } });
  const assets = [feed("events", [{ id: "x" }]).asset];
  expect((await (await at("dev", assets)).materialize()).status).toBe("failed");
  expect(alerts).toEqual([]);
  await (await at("main", assets)).materialize();
  expect(alerts).toEqual(["run_failed"]);
});

test.each(["", "../x", "a//b", "a/", "-x", ".x", "a b", "a@b", "a\\b", "x".repeat(101)])(
  "%j cannot name a branch",
  async (name) => {
    await expect((await lakeFolder()).at(name, [feed("events", []).asset])).rejects.toThrow("cannot name a branch");
  },
);

test("a misspelt option does not open main", async () => {
  await expect(open({ assets: [] }, { brnach: "dev" } as never)).rejects.toThrow('no option "brnach"');
});
