import { open } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { copyFiles, filesAt, tempFolder } from "../../support/lake.js";
import { build, cells, ids } from "../../support/projects.js";
import { events, sink, sunk } from "../upkeep/support.js";
import { isCurrent, lakeFolder } from "./support.js";

test("a branch is read, built and promoted in a lake that was restored elsewhere", async () => {
  const source = events({ checks: { positive: { expect: "id > 0", otherwise: "quarantine" } } });
  const assets = [sink(source.asset)];
  const { path, at } = await lakeFolder();
  const [main, fix] = [await at("main", assets), await at("fix", assets)];
  await source.load(main, ids(1, -1), "*");
  await source.load(main, ids(2));
  source.rows = ids(3, -3);
  await build(fix, { select: "bronze.events", observe: true });
  await Promise.all([main.close(), fix.close()]);
  const lake = `${tempFolder()}/gold/my lake`;
  await copyFiles(path, lake);
  await filesAt(path).remove("");

  const [movedMain, moved] = await Promise.all(["main", "fix"].map((branch) => open({ assets, lake }, { branch })));
  onTestFinished(() => Promise.all([movedMain.close(), moved.close()]));
  expect(await cells(moved, "from bronze.events")).toEqual([1, 2, 3]);
  expect(await cells(moved, "select id from quarantine.bronze_events")).toEqual([-3, -1]);
  await build(moved);
  source.rows = ids(4);
  await build(moved, { observe: true });
  expect(await sunk(moved)).toEqual([1, 2, 3, 4]);
  await movedMain.promote("fix");
  expect([await sunk(movedMain), await isCurrent(movedMain)]).toEqual([[1, 2, 3, 4], true]);
  expect(await cells(movedMain, "from bronze.events")).toEqual([1, 2, 3, 4]);
  expect(await cells(movedMain, "select id from quarantine.bronze_events")).toEqual([-3, -1]);
});
