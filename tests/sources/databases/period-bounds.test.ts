import { bronze, database, hourly, monthly, t } from "medallion";
import { describe, expect, it } from "vitest";
import { products, useServer } from "../../support/databases.js";
import { openLake } from "../../support/lake.js";
import { forgetLocalBounds } from "../../support/old-bounds.js";
import { build, cells, failure, statusOf } from "../../support/projects.js";

const DATES = ["2024-02-29", "2024-03-01", "2024-03-31", "2024-04-01"];

for (const { product, present } of products()) {
  describe.runIf(present)(product, () => {
    const fresh = useServer(product);
    async function sales() {
      const { url, run } = await fresh();
      const time = product === "PostgreSQL" ? "timestamp" : "datetime";
      await run(`create table "Sales"."Sale" (id int primary key, sold date, clock ${time}, spelt varchar(10))`);
      await run(
        `insert into "Sales"."Sale" values ${DATES.map((d, id) => `(${id}, '${d}', '${d}T01:00:00', '${d}')`)}`,
      );
      return (name, partitions, filter, columns = {}, optionsFor = (_from) => ({})) => {
        const from = database(url).table("Sale", { schema: "Sales", filter });
        return bronze(name, { partitions, columns: { id: t.int(), ...columns }, from, ...optionsFor(from) });
      };
    }
    const march = (timezone) => monthly({ column: "month", start: "2024-03", end: "2024-03", timezone });

    it("puts a date in the period that has it on its calendar", async () => {
      const read = await sales();
      const filters = [
        "sold >= :partition_start and sold < :partition_end",
        "(:partition_start<=sold) and not sold >= :partition_end",
        "sold between :partition_start and :partition_end and coalesce(sold, sold) <> :partition_end",
        "date(clock) >= date(:partition_start) and date(clock) < :partition_end",
        "sold >= :partition_start_local and clock < :partition_end_local",
        ...(product === "SQLite" ? ["spelt >= :partition_start and spelt < :partition_end"] : []),
      ];
      const cases = ["UTC", "America/Chicago", "Asia/Tokyo"].flatMap((zone) => filters.map((filter) => [zone, filter]));
      const lake = await openLake(cases.map(([zone, filter], at) => read(`f${at}`, march(zone), filter)));
      await build(lake);
      for (const [at, told] of cases.entries())
        expect.soft(await cells(lake, `select id from bronze.f${at}`), String(told)).toEqual([1, 2]);
    });

    it("appends nothing unasked where an earlier release took other days by an undeclared column", async () => {
      const read = await sales();
      const filter = "sold >= :partition_start and sold < :partition_end";
      const log = (fromOf) =>
        read("log", march("America/Chicago"), filter, {}, (from) => ({ write: "append", from: fromOf(from) }));
      const first = await openLake([log((from) => ({ ...from, observe: from["~observeAsReleased"] }))]);
      await build(first);
      await first.close();
      await forgetLocalBounds(`${first.path}/bronze/log`);

      const lake = await openLake([log((from) => from)], { lake: first.path });
      expect(await failure(lake)).toMatch(/^ROWS_AT_RISK .*--from-scratch/);
      expect(await cells(lake, "select id from bronze.log")).toEqual([1, 2]);
      await build(lake, (await statusOf(lake, "bronze.log")).reasons[0].rebuild);
      expect(await cells(lake, "select id from bronze.log")).toEqual([1, 2]);
      expect(await build(lake)).toEqual([]);
    });

    it("finds a time in its hour, and warns that one with no zone is taken as UTC", async () => {
      const read = await sales();
      const filter = "clock >= :partition_start and clock < :partition_end";
      const hours = hourly({ column: "hour", start: "2024-03-01T00", end: "2024-03-01T02" });
      const clock = { clock: t.timestampNtz() };
      const lake = await openLake([
        read("hours", hours, filter, clock),
        read("plain", march("America/Chicago"), filter, clock),
        read("stated", march("America/Chicago"), filter.replace(/:\w+/g, "$&_utc"), clock),
      ]);
      await build(lake);
      expect(await cells(lake, "select hour, id from bronze.hours")).toEqual([["2024-03-01T01", 1]]);
      for (const name of ["plain", "stated"])
        expect(await cells(lake, `select id from bronze.${name}`)).toEqual([2, 3]);
      expect((await lake.check()).warnings).toEqual([
        { asset: "bronze.plain", message: expect.stringMatching(/:partition_start_local.*:partition_start_utc/) },
      ]);
    });
  });
}
