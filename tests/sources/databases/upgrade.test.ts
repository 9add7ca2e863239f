// A lake that release 0.1.0 loaded from a server whose time zone is not UTC.
import { bronze, database, t } from "medallion";
import { describe, expect, it } from "vitest";
import { products, useServer } from "../../support/databases.js";
import { openLake } from "../../support/lake.js";
import { forgetLocalBounds } from "../../support/old-bounds.js";
import { build, cells, failure, statusOf } from "../../support/projects.js";

/** What that release answered for the view below. */
const RELEASED_CHECKSUMS = {
  PostgreSQL: "b384670b3c81bf856ea4100ce972339bcae9e59620310423d37ce976d10cc8d5",
  MariaDB: "fea64f3c1baa78e58589e66b892b440e18d36266c5243374bd36c2f273867fe7",
};

for (const { product, present } of products().filter(({ product }) => product in RELEASED_CHECKSUMS)) {
  describe.runIf(present)(product, () => {
    const fresh = useServer(product);

    it("appends nothing unasked to a source whose rows depend on the server's zone", async () => {
      const { url, run } = await fresh();
      await run(`create table "Sales".sale (id int, paid ${product === "MariaDB" ? "timestamp null" : "timestamptz"})`);
      await run(`insert into "Sales".sale values (1, '2024-01-02 01:00:00')`);
      await run(`create view "Sales".days as select id, cast(paid as date) as sold, paid from "Sales".sale`);
      const columns = { id: t.int(), sold: t.date(), paid: t.timestamp() };
      const from = database(url).table("days", { schema: "Sales" });
      const log = (connector) => [bronze("log", { columns, write: "append", from: connector })];
      const old = await openLake(
        log({ ...from, "~probe": undefined, observe: async () => RELEASED_CHECKSUMS[product] }),
      );
      await build(old);
      await old.close();
      await forgetLocalBounds(`${old.path}/bronze/log`);

      const lake = await openLake(log(from), { lake: old.path });
      expect(await failure(lake)).toMatch(/^ROWS_AT_RISK .*in UTC.*--from-scratch/);
      expect(await cells(lake, "select id from bronze.log")).toEqual([1]);
      await build(lake, (await statusOf(lake, "bronze.log")).reasons[0].rebuild);
      expect(await cells(lake, "select sold from bronze.log")).toEqual(["2024-01-02"]);
      expect(await build(lake)).toEqual([]);
    });
  });
}
