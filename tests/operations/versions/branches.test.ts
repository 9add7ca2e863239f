import { expect, test } from "vitest";
import { diffMarkdown } from "../../../runtime/operations/diff/markdown.js";
import { build, cells, ids, verdicts } from "../../support/projects.js";
import { mountServer } from "../../support/server.js";
import { DAY_1, DAY_2, mainFiles, shop } from "../branches/support.js";

test("a branch is compared with main, asset by asset and as a whole", async () => {
  const { source, assets, at, path } = await shop();
  const main = await at("main", assets());
  await build(main);
  const branch = await at("fix/rule", assets("id > 1"));
  await expect(branch.diffBranch()).rejects.toMatchObject({ code: "UNKNOWN_BRANCH" });
  await expect(main.diffBranch()).rejects.toMatchObject({ code: "USAGE" });
  await build(branch, { select: "silver.kept" });
  expect(await branch.diff("silver.kept")).toMatchObject({
    from: { branch: null, rows: 5 },
    to: { branch: "fix/rule", rows: 4 },
    added: 0,
    removed: 1,
    samples: { removed: [{ id: 1, day: DAY_1 }] },
  });
  expect(await branch.diff("bronze.events")).toMatchObject({ added: 0, removed: 0, changed: 0 });
  expect(diffMarkdown(await branch.diffBranch())).toContain("has yet to build `gold.daily`, `gold.total`");

  await build(branch);
  const whole = await branch.diffBranch();
  expect(whole).toMatchObject({ added: 2, removed: 3, changed: 0, moved: [], unbuilt: [] });
  expect(whole.assets.map(({ asset }) => asset)).toEqual(["silver.kept", "gold.daily", "gold.total"]);

  // A server that runs main's code shows the same.
  const server = await mountServer({ assets: assets(), lake: path });
  expect((await server.get("/api/branches/fix%2Frule/diff")).json).toEqual(whole);
  expect((await server.get("/api/branches/fix%2Frule/diff/markdown")).text).toBe(diffMarkdown(whole));
  expect((await server.get("/api/assets/gold.daily/diff?branch=fix%2Frule&key=day")).json.changed).toBe(1);
  expect((await server.get("/api/branches/other/diff")).status).toBe(404);

  source.rows = { ...source.rows, [DAY_2]: ids(10) };
  await build(main);
  expect((await branch.diffBranch()).moved).toEqual(["silver.kept", "gold.daily", "gold.total"]);
});

test("on a branch, asOf reads main's table until it had its own, and a restore leaves main alone", async () => {
  const { assets, at, path } = await shop();
  const main = await at("main", assets());
  await build(main);
  const asOf = (await main.history("silver.kept")).versions[0].at;
  const before = await mainFiles(path);
  const branch = await at("dev", assets("id > 1"));
  await build(branch);
  const held = "select id from quarantine.silver_kept order by 1";
  expect(await branch.query(held, { asOf })).toEqual(ids(-1));
  expect(await branch.query(held, { asOf: new Date() })).toEqual(ids(-1, 1));
  expect(await branch.read(assets()[1].inputs[0].asset, { asOf })).toHaveLength(5);
  expect((await branch.history("silver.kept")).versions.at(-1).reason).toMatch(/taken from main's version/);

  await expect(branch.restore("bronze.events", { version: 0 })).rejects.toThrow("belongs to main");
  await branch.restore("silver.kept", { version: 0 });
  expect(await cells(branch, held)).toEqual([-1]);
  expect(await branch.diff("silver.kept")).toMatchObject({ added: 0, removed: 0 });
  expect(await verdicts(branch)).toMatchObject({ "silver.kept": "code", "gold.total": "data,upstream" });
  await build(branch);
  expect(await cells(branch, "from gold.total")).toEqual(["4"]);
  expect(await mainFiles(path)).toEqual(before);
});
