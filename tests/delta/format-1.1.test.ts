import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { cli, tempFolder, writeFiles } from "../support/lake.js";

test.each([true, false])(
  "a lake of format 1.1 is current, and loads no file twice. It has its summary: %s",
  async (hasSummary) => {
    const folder = tempFolder();
    cpSync(join(root, "tests/fixtures/format-1.1"), folder, { recursive: true });
    if (!hasSummary) rmSync(join(folder, "lake/bronze/calls/_medallion/ledger.json"));
    const medallion = async (...args) => (await cli(folder, [...args, "--json"])).json();
    expect((await medallion("status")).assets).toMatchObject([{ state: "current", rows: 3 }]);
    writeFiles(folder, { "calls/4.csv": "ship\n4\n" });
    await medallion("materialize");
    expect(await medallion("query", "select list(ship::int order by ship) as ships from bronze.calls")).toEqual([
      { ships: [1, 2, 3, 4] },
    ]);
  },
);
