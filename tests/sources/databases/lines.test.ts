// Rows that reach DuckDB as lines of text, and what observing costs a server.
import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { bronze, database, t } from "medallion";
import { describe, expect, it, vi } from "vitest";
import { products, useServer } from "../../support/databases.js";
import { openLake } from "../../support/lake.js";
import { build, statesOf } from "./fixtures.js";

const TEXTS = [
  "\uFEFFmark",
  "",
  " ",
  "\\N",
  "\\",
  "\\\\n",
  "a\tb\r\nc",
  '"',
  "(a,b)",
  "\b\f\v",
  "\b",
  "\\.",
  "é漢🚲",
  "NULL",
];
const text = fc.string({ unit: fc.constantFrom(..."\\\t\n\r\"',() Nntb\u0001\u00a0é") });
const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((value) => Math.abs(value) > 1e-300);

/** What release 0.1.0 answered for the table in the test of an upgrade. */
const RELEASED_CHECKSUMS = {
  PostgreSQL: "4eda7c30439b05f1a03bc1b788e41b0ba5b310857f988334780e57030e14c282",
  MariaDB: "0868a2a79c2d39915749938205608cb911d8640e517a3d885fa8f66b333c8324",
  SQLite: "a8021d3baf1c06dcd89c220f978e214dd676ce2f60f1bf7b5d074989c6b97564",
};

const table = (url, columns, options = {}, more = {}) =>
  bronze("rows", { columns, from: database(url).table("Rows", { schema: "Sales", ...options }), ...more });
const forget = (lake) => rmSync(join(lake.path, "_cache"), { recursive: true, force: true });
const stateOf = async (lake) => (await statesOf(lake))["bronze.rows"];

for (const { product, present } of products().filter((each) => each.product !== "SQL Server")) {
  describe.runIf(present)(product, () => {
    const fresh = useServer(product);
    const isPostgres = product === "PostgreSQL";

    it("keeps every text and double, and takes from them the token that a scan gives", async () => {
      const { url, run } = await fresh();
      const texts = [...TEXTS, ...fc.sample(text, { seed: 1, numRuns: 300 }), "long ".repeat(500_000)];
      const doubles = fc.sample(finite, { seed: 1, numRuns: texts.length });
      await run(
        'create table "Sales"."Rows" (id int4, v text, d double precision)'.replace(
          "text",
          product === "MariaDB" ? "longtext" : "text",
        ),
      );
      const values = texts.map(
        (value, id) => `(${id}, '${value.replaceAll("'", "''")}', ${doubles[id].toExponential()})`,
      );
      await run(`insert into "Sales"."Rows" values ${values}, (${texts.length}, null, null)`);
      const lake = await openLake([table(url, { v: t.string().nullable(), id: t.int(), d: t.double().nullable() })]);
      await build(lake);
      const rows = await lake.query("select v, d from bronze.rows order by id");
      expect(rows.map(({ v }) => v)).toEqual([...texts, null]);
      // SQLite's own parser does not read every double exactly.
      if (product !== "SQLite") expect(rows.map(({ d }) => d)).toEqual([...doubles, null]);
      expect(await lake.query("from system.logs where message like '%value by value%'")).toEqual([]);
      forget(lake);
      expect(await stateOf(lake)).toBe("current");
    });

    it("loads no rows, and a single column of nulls and empty texts", async () => {
      const { url, run } = await fresh();
      await run('create table "Sales"."Rows" (v varchar(9))');
      const lake = await openLake([table(url, { v: t.string().nullable() })]);
      await build(lake);
      forget(lake);
      expect(await stateOf(lake)).toBe("current");
      await run(`insert into "Sales"."Rows" values (''), (null), ('')`);
      await build(lake);
      expect(await lake.query("from bronze.rows order by v")).toEqual([{ v: "" }, { v: "" }, { v: null }]);
    });

    it("refuses a date that Delta cannot hold, or sets its row aside", async () => {
      const { url, run } = await fresh();
      const bad = {
        PostgreSQL: ["infinity", "0044-03-15 BC", "10000-01-01"],
        MariaDB: ["0000-00-00", "2024-00-01"],
        SQLite: ["2024-02-30", "2024-1-1"],
      }[product];
      await run(
        `create table "Sales"."Rows" (d date); insert into "Sales"."Rows" values ('2024-01-31'), ${bad.map((day) => `('${day}')`)}`,
      );
      const columns = { d: t.date().nullable() };
      const { steps } = await (await openLake([table(url, columns)])).materialize();
      expect(steps[0].error).toMatchObject({ code: "VALUE_INVALID", message: expect.stringMatching(bad.join("|")) });
      const lake = await openLake([table(url, columns, {}, { onInvalid: "quarantine" })]);
      expect((await build(lake))["bronze.rows"]).toMatchObject({ rows: 1, quarantined: bad.length });
      forget(lake);
      expect(await stateOf(lake)).toBe("current");
    });

    it("does not append again what release 0.1.0 loaded, and then sees any edit", async () => {
      const { url, run } = await fresh();
      await run(`create table "Sales"."Rows" (id int4, v varchar(9)); insert into "Sales"."Rows" values (1, 'a b')`);
      const columns = { id: t.int(), v: t.string() };
      const from = database(url).table("Rows", { schema: "Sales" });
      const asReleased = { ...from, "~probe": undefined, observe: async () => RELEASED_CHECKSUMS[product] };
      const old = await openLake([bronze("rows", { columns, write: "append", from: asReleased })]);
      await build(old);
      const lake = await openLake([bronze("rows", { columns, write: "append", from })], { lake: old.path });
      expect([await build(lake), await build(lake)]).toEqual([{}, {}]);
      await run(`update "Sales"."Rows" set v = 'c'`);
      expect((await build(lake))["bronze.rows"].rows).toBe(2);
      expect(await build(lake)).toEqual({});
    });

    if (product === "SQLite") {
      it("rounds floats to a decimal as they print, and reads times without seconds", async () => {
        const { url, run } = await fresh();
        await run(`create table "Sales"."Rows" (n decimal(9,2), at datetime);
          insert into "Sales"."Rows" values (-1.005, '2024-01-31T05:06'), (1e-7, null), (5e-3, null), (0.1 + 0.2, null)`);
        const lake = await openLake([table(url, { n: t.decimal(9, 2), at: t.timestampNtz().nullable() })]);
        await build(lake);
        expect(await lake.query('select list(n order by n) as n, max("at") as latest from bronze.rows')).toEqual([
          { n: ["-1.01", "0.00", "0.01", "0.30"], latest: "2024-01-31T05:06:00.000000" },
        ]);
      });
      return;
    }

    it("cancels on the server a checksum that times out", async () => {
      const { url, run } = await fresh();
      await run('create table "Sales"."Rows" (id int4); insert into "Sales"."Rows" values (0)');
      // Not a sleep in MariaDB, which looks by itself whether its client has gone.
      const filter = isPostgres ? "pg_sleep(id) is not null" : "benchmark(id * 100000000, sha2(id, 256)) = 0";
      const assets = [table(url, { id: t.int() }, { filter })];
      const built = await openLake(assets);
      await build(built);
      await run('update "Sales"."Rows" set id = 600');
      const lake = await openLake(assets, { lake: built.path, observeTimeout: "2s" });
      expect(JSON.stringify(await lake.status())).toContain("no answer within 2 s");
      const running = isPostgres
        ? "select 1 from pg_stat_activity where wait_event = 'PgSleep'"
        : "select 1 from information_schema.processlist where info like 'SELECT CONCAT(SUM%'";
      await vi.waitFor(async () => expect(await run(running)).toEqual([]), { timeout: 10_000 });
    });

    it("scans once for a first load, and not at all while nothing is written", async () => {
      const { url, run } = await fresh();
      await run('create table "Sales"."Rows" (id int4); insert into "Sales"."Rows" values (1), (2)');
      const lake = await openLake([table(url, { id: t.int() }, { filter: "id > 0" })]);
      const { prototype } = isPostgres
        ? (await import("pg")).default.Client
        : (await import("mysql2")).default.Connection;
      const sent = vi.spyOn(prototype, isPostgres ? "query" : "execute");
      const checksums = () => sent.mock.calls.splice(0).filter(([query]) => /SUM\(/.test(query.text ?? query)).length;
      await build(lake);
      expect(checksums()).toBe(0);
      // The server's own upkeep may write for a moment longer.
      await vi.waitFor(async () => expect([await stateOf(lake), checksums()]).toEqual(["current", 0]), 30_000);
      await run('update "Sales"."Rows" set id = 3 where id = 2');
      expect([await stateOf(lake), checksums()]).toEqual(["stale", 1]);
      sent.mockRestore();
    });

    if (isPostgres) {
      it("scans a view, or through a filter that looks at the clock, though nothing is written", async () => {
        const { url, run } = await fresh();
        await run(`create view "Sales"."Rows" as select clock_timestamp()::text as v;
          create table "Sales"."Many" as select generate_series(1, 99) as id`);
        const from = database(url).table("Many", { schema: "Sales", filter: "random() < 0.5" });
        const lake = await openLake([
          table(url, { v: t.string() }),
          bronze("many", { columns: { id: t.int() }, from }),
        ]);
        await build(lake);
        expect(await statesOf(lake)).toEqual({ "bronze.rows": "stale", "bronze.many": "stale" });
      });
    } else {
      it("is current after loading text that is not valid UTF-8", async () => {
        const { url, run } = await fresh();
        await run(`create table "Sales"."Rows" (v text); insert into "Sales"."Rows" values (_utf8mb4 x'eda080')`);
        const lake = await openLake([table(url, { v: t.string() })]);
        await build(lake);
        forget(lake);
        expect(await stateOf(lake)).toBe("current");
      });

      it("sees an edit to a value of 9 MB", async () => {
        const { url, run } = await fresh();
        await run(`create table "Sales"."Rows" (v longtext); insert into "Sales"."Rows" values (repeat('a', 9000000))`);
        const lake = await openLake([table(url, { v: t.string() })]);
        await build(lake);
        forget(lake);
        expect(await stateOf(lake)).toBe("current");
        await run(`update "Sales"."Rows" set v = concat(repeat('a', 8999999), 'b')`);
        await build(lake);
        expect(await lake.query("select right(v, 2) as v, length(v)::int as n from bronze.rows")).toEqual([
          { v: "ab", n: 9e6 },
        ]);
      });
    }
  });
}
