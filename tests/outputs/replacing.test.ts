import { chmodSync, lstatSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { output } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempFolder } from "../support/lake.js";
import { build, feed, ids, planned } from "../support/projects.js";

const writing = (to) => openLake([output("o", { deps: { a: feed("a", ids(1)).asset }, sql: "from a", to })]);

test("a file that is replaced keeps its permissions", async () => {
  const to = join(tempFolder({ "private.csv": "old" }), "private.csv");
  chmodSync(to, 0o600);
  await build(await writing(to));
  expect(statSync(to).mode & 0o777).toBe(0o600);
});

test("a link stays, and the file that it leads to is replaced", async () => {
  const folder = tempFolder({ "shared/real.csv": "old" });
  const to = join(folder, "link.csv");
  symlinkSync("shared/real.csv", to);
  const lake = await writing(to);
  await build(lake);
  expect(lstatSync(to).isSymbolicLink()).toBe(true);
  expect(readFileSync(join(folder, "shared/real.csv"), "utf8")).toBe("id\n1\n");
  expect(await planned(lake)).toEqual([]);
});
