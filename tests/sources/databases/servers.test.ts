// One suite for every product.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bronze, database, monthly, t } from "medallion";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { adventureWorks } from "../../../assets/adventureworks/sales.js";
import { readSales } from "../../../demo/stand-ins/adventureworks/records.js";
import { freePort, loadTables, PASSWORD, products, useServer } from "../../support/databases.js";
import { openLake } from "../../support/lake.js";
import { needs, sharedData } from "../../support/prerequisites.js";
import { AWKWARD_VALUES } from "./awkward-values.js";
import {
  build,
  column,
  currency,
  currencyRate,
  daysAgo,
  INCREMENTAL,
  loadsOf,
  openCopy,
  outcomes,
  row,
  statesOf,
} from "./fixtures.js";
import { expectRealFigures } from "./real-figures.js";

const hasData = needs(sharedData, "the real data in ../shared/data");
const RAW = "bronze.adw_sales_currency_rate";

for (const { product, present } of products()) {
  describe.runIf(present)(product, () => {
    const fresh = useServer(product);

    it("gives every value exactly, in the type that the catalogue implies", async () => {
      const { url, run } = await fresh();
      const cases = AWKWARD_VALUES[product];
      if (product === "PostgreSQL") await run('create domain "Sales".price as numeric(9,3)');
      await run(`create table "Sales"."Odd" (id int primary key, ${cases.map(([type], at) => `c${at} ${type} null`)})`);
      await run(`insert into "Sales"."Odd" values (1, ${cases.map(([, value]) => value)})`);
      await run('insert into "Sales"."Odd" (id) values (2)');
      const lake = await openCopy(url, [row("Odd")]);
      await build(lake);

      const [types] = await lake.query("select typeof(columns('c.+')) from bronze.adw_sales_odd");
      const [values, nulls] = await lake.query("select * exclude (id) from bronze.adw_sales_odd order by id");
      const found = cases.map(([type, sql], at) => [type, sql, types[`c${at}`], values[`c${at}`]]);
      expect(found).toEqual(cases);
      expect(Object.values(nulls)).toEqual(cases.map(() => null));
      // Without the cache, the token that was taken from the rows meets the one that a scan gives.
      rmSync(join(lake.path, "_cache"), { recursive: true, force: true });
      expect((await lake.materialize()).steps).toEqual([]);
    });

    it("moves just an updated row and an inserted one, and the log says so", async () => {
      const source = await fresh();
      await loadTables(source, [currencyRate, currency]);
      const lake = await openCopy(source.url, [
        row("CurrencyRate", { ...INCREMENTAL, stg_primary_key: "id" }),
        row("Currency"),
      ]);
      await build(lake);
      expect((await lake.materialize()).steps).toEqual([]);

      await source.run(
        `update "Sales"."CurrencyRate" set "AverageRate" = 2.0001, "ModifiedDate" = '${daysAgo(0)} 00:00:01' where "CurrencyRateID" = 2`,
      );
      await source.run(`insert into "Sales"."CurrencyRate" values (5, 7.25, '${daysAgo(0)} 00:00:02')`);
      expect(await statesOf(lake, { select: "bronze.*" })).toEqual({
        [RAW]: "stale",
        "bronze.adw_sales_currency": "current",
      });
      const steps = await build(lake);
      expect(Object.keys(steps)).toEqual([RAW, "silver.adw_sales_currency_rates"]);
      expect(steps[RAW]).toMatchObject({ rows: 5, changes: { added: 1, updated: 1, removed: 0 } });
      expect(
        (await lake.query("select list(average_rate order by id) as rates from silver.adw_sales_currency_rates"))[0]
          .rates,
      ).toEqual(["1.0002", "2.0001", "0.8784", "9.5000", "7.2500"]);
      expect(await loadsOf(lake, "CurrencyRate")).toEqual([
        { movements: 4, error: null },
        { movements: 2, error: null },
      ]);
    });

    it("notices any edit to a table that is loaded in full, and a new column", async () => {
      const source = await fresh();
      await loadTables(source, [currency]);
      const lake = await openCopy(source.url, [row("Currency")]);
      await build(lake);
      const edits = [
        `update "Sales"."Currency" set "Name" = 'EURO' where "CurrencyCode" = 'EUR'`,
        `delete from "Sales"."Currency" where "CurrencyCode" = 'USD'`,
        `alter table "Sales"."Currency" add "Minor Unit" smallint`,
      ];
      for (const edit of edits) {
        await source.run(edit);
        expect((await build(lake))["bronze.adw_sales_currency"]?.outcome, edit).toBe("written");
      }
      expect(await lake.query("from bronze.adw_sales_currency")).toEqual([
        { CurrencyCode: "EUR", Name: "EURO", Minor_Unit: null },
      ]);
    });

    it("reads ranges at once, and loses no row to a null, a gap or an edge", async () => {
      const source = await fresh();
      const rows = Array.from({ length: 5000 }, (_, id) => {
        const big = id < 2 ? ["-9223372036854775807", "9223372036854775807"][id] : String(id);
        const time = new Date(Date.UTC(2024, 0, 1, id)).toISOString().slice(0, 19).replace("T", " ");
        return [
          String(id),
          ...[big, String((id - 2500) / 8), time].map((value) => (id % 7 === 6 ? null : value)),
          null,
        ];
      });
      const ranged = [
        column("Big", "bigint", true),
        column("Amount", "money", true),
        column("At", "datetime", true),
        column("Never", "int", true),
      ];
      await loadTables(source, [{ name: "Line", primaryKey: ["id"], columns: [column("id", "int"), ...ranged], rows }]);
      const shop = database(source.url);
      const lake = await openLake(
        ranged.map(({ name }) =>
          bronze(name, {
            columns: { id: t.int() },
            from: shop.table("Line", { schema: "Sales", ranges: { column: name, count: 5 } }),
          }),
        ),
      );
      await build(lake);
      for (const { name } of ranged) {
        const counts = await lake.query(
          `select count(*)::int as n, count(distinct id)::int as ids from bronze."${name}"`,
        );
        expect(counts, name).toEqual([{ n: 5000, ids: 5000 }]);
      }
      const logged = await lake.query(
        "select asset from system.logs where message like 'Reading 5 ranges%' order by 1",
      );
      expect(logged.map(({ asset }) => asset)).toEqual(["bronze.Amount", "bronze.At", "bronze.Big"]);
    });

    it("quotes names and binds values", async () => {
      const source = await fresh();
      const name = "a\"b`c]d'e; --";
      const who = "x' or '1'='1 \\";
      const columns = [column(name, "int"), column("Who", "nvarchar(50)"), column("Sold At", "datetime")];
      const rows = [
        ["1", who, "2024-01-01 00:00:00"],
        ["2", "x", "2024-01-15 00:00:00"],
        ["3", who, "2024-02-01 00:00:00"],
        ["4", ":who", "2024-02-29 23:59:59"],
      ];
      await loadTables(source, [{ name, primaryKey: [], columns, rows }]);
      const soldAt = product === "MariaDB" ? "`Sold At`" : '"Sold At"';
      const filter = `(Who = :who or who = ':who') and ${soldAt} >= :partition_start and ${soldAt} < :partition_end`;
      const sold = bronze("sold", {
        columns: { abcde: t.int() },
        params: { who: t.string().default(who) },
        partitions: monthly({ column: "month", start: "2024-01", end: "2024-02" }),
        from: database(source.url).table(name, { schema: "sales", filter, ranges: { column: name, count: 2 } }),
      });
      const lake = await openLake([sold]);
      await build(lake);
      expect(await lake.query("select abcde as id, month from bronze.sold order by 1")).toEqual([
        { id: 1, month: "2024-01" },
        { id: 3, month: "2024-02" },
        { id: 4, month: "2024-02" },
      ]);
    });

    it("binds a number that is a hair above a whole one as it is", async () => {
      const { url, run } = await fresh();
      const type = product === "SQL Server" ? "float" : "double precision";
      await run(`create table "Sales"."Dose" (id int primary key, mass ${type})`);
      await run('insert into "Sales"."Dose" values (1, 0), (2, 1e-18), (3, 1e-16), (4, 2.5), (5, 3)');
      const lake = await openLake([
        bronze("doses", {
          columns: { id: t.int() },
          params: { least: t.double().default(1e-17), most: t.double().default(2.5) },
          from: database(url).table("Dose", { schema: "Sales", filter: "mass between :least and :most" }),
        }),
      ]);
      await build(lake);
      expect(await lake.query("select id from bronze.doses order by 1")).toEqual([{ id: 3 }, { id: 4 }]);
    });

    it("binds a parameter of a small type as a number", async () => {
      const { url, run } = await fresh();
      await run('create table "Sales"."Dose" (id int primary key)');
      await run('insert into "Sales"."Dose" values (1), (2), (3), (4), (5)');
      const filter = "0 - id < :tiny and id + 0 <> :small and id + 0 < :part";
      const lake = await openLake([
        bronze("doses", {
          columns: { id: t.int() },
          params: { tiny: t.tinyint().default(-1), small: t.smallint().default(3), part: t.float().default(4.5) },
          from: database(url).table("Dose", { schema: "Sales", filter }),
        }),
      ]);
      await build(lake);
      expect(await lake.query("select id from bronze.doses order by 1")).toEqual([{ id: 2 }, { id: 4 }]);
    });

    it("fails the tables that are at fault, logs them, and loads the rest", async () => {
      const source = await fresh();
      await loadTables(source, [currency, currencyRate]);
      const lake = await openCopy(source.url, [
        row("Absent"),
        row("Currency"),
        row("CurrencyRate", { filter: "Nonsense > 1" }),
      ]);
      expect(outcomes(await lake.materialize())).toEqual({
        "bronze.adw_sales_absent": "TABLE_NOT_FOUND",
        "silver.adw_sales_absents": "blocked",
        "bronze.adw_sales_currency": "written",
        "silver.adw_sales_currencies": "written",
        [RAW]: "OBSERVE_FAILED",
        "silver.adw_sales_currency_rates": "blocked",
      });
      expect(await loadsOf(lake, "Absent")).toEqual([
        { movements: 0, error: expect.stringContaining("has no table Sales.Absent") },
      ]);
      expect(await loadsOf(lake, "CurrencyRate")).toEqual([
        { movements: 0, error: expect.stringMatching(/nonsense/i) },
      ]);
    });

    it("publishes nothing when the rows stop part-way, and lets go of the table", async () => {
      const source = await fresh();
      const rows = Array.from({ length: 30_000 }, (_, id) => [String(id), id === 4500 ? null : "x".repeat(200)]);
      await loadTables(source, [
        { name: "Line", primaryKey: ["id"], columns: [column("id", "int"), column("v", "varchar(200)", true)], rows },
      ]);
      const shop = database(source.url, { observe: false });
      const overflow = {
        PostgreSQL: "1 / (id - 4500) < 9",
        "SQL Server": "1 / (id - 4500) < 9",
        MariaDB: "9223372036854775807 + (id = 4500) > 0",
        SQLite: "abs(-9223372036854775807 - (id = 4500)) > 0",
      }[product];
      const lake = await openLake([
        bronze("refused", {
          columns: { id: t.int(), v: t.string() },
          from: shop.table("Line", { schema: "Sales", ranges: { column: "id", count: 2 } }),
        }),
        bronze("broken", { columns: { id: t.int() }, from: shop.table("Line", { schema: "Sales", filter: overflow }) }),
      ]);
      expect(outcomes(await lake.materialize())).toEqual({
        "bronze.refused": "VALUE_INVALID",
        "bronze.broken": "DATABASE_FAILED",
      });
      expect(await statesOf(lake)).toEqual({ "bronze.refused": "missing", "bronze.broken": "missing" });
      // This waits for every reader's lock.
      await source.run('drop table "Sales"."Line"');
    });

    if (product !== "SQLite") {
      it("takes its host and port from parameters, and keeps the password out of messages", async () => {
        const source = await fresh();
        await loadTables(source, [currencyRate]);
        const lake = await openCopy(source.url, [row("CurrencyRate", INCREMENTAL)]);
        await build(lake);
        const params = { host: "127.0.0.1", port: await freePort() };
        const { assets } = await lake.status({ params, observe: false });
        expect(assets[0].reasons).toContainEqual(
          expect.objectContaining({ kind: "params", message: expect.stringContaining("port") }),
        );
        const [failed] = (await lake.materialize({ params })).steps;
        expect(failed.error.message).toMatch(new RegExp(`could not connect to .* at 127.0.0.1:${params.port}`));

        const wrong = Object.assign(new URL(source.url), { password: "not-the-s3cret" }).href;
        const refused = await (await openCopy(wrong, [row("CurrencyRate")])).materialize();
        expect(refused.steps[0].error.code).toBe("DATABASE_UNREACHABLE");
        const said = JSON.stringify([failed, refused, await loadsOf(lake, "CurrencyRate")]);
        for (const secret of [PASSWORD, encodeURIComponent(PASSWORD), "s3cret"]) expect(said).not.toContain(secret);
      });
    }

    if (product === "PostgreSQL" || product === "MariaDB") {
      const isPostgres = product === "PostgreSQL";

      it("takes descriptions from the catalogue, and cannot write through a filter", async () => {
        const source = await fresh();
        await source.run(
          isPostgres
            ? `create table "Sales"."Note" (id int); comment on table "Sales"."Note" is 'Jottings.'; comment on column "Sales"."Note".id is 'Its number.';
               create function "Sales".wipe() returns int language sql as 'delete from "Sales"."Note" returning 1'`
            : `create table "Sales"."Note" (id int comment 'Its number.') comment 'Jottings.'; create table "Sales"."Other" (id int);
               create function "Sales".wipe() returns int begin delete from "Sales"."Other"; return 1; end`,
        );
        await source.run('insert into "Sales"."Note" values (1)');
        const lake = await openCopy(source.url, [row("Note")]);
        await build(lake);
        const commit = readFileSync(
          join(lake.path, "silver/adw_sales_notes/_delta_log/00000000000000000000.json"),
          "utf8",
        );
        expect(commit).toMatch(/"description":"Jottings\.".*Its number\./);
        const writer = await openCopy(source.url, [
          row("Note", { filter: `${isPostgres ? '"Sales".' : ""}wipe() = 1` }),
        ]);
        expect((await writer.materialize()).steps[0].error.message).toMatch(/read.only/i);
      });

      it.each(["cancelled", "failed"])(
        "ends as %s when it is stopped, or its connection cut, during a query",
        async (status) => {
          const source = await fresh();
          await loadTables(source, [currency]);
          const filter = isPostgres ? "pg_sleep(600) is not null" : "sleep(600) = 0";
          const from = database(source.url, { observe: false }).table("Currency", { schema: "Sales", filter });
          const lake = await openLake([bronze("slow", { columns: { name: t.string() }, from })]);
          const controller = new AbortController();
          const result = lake.materialize({ signal: controller.signal });
          const sleepers = isPostgres
            ? "select pid as id from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()"
            : "select id from information_schema.processlist where state = 'User sleep'";
          const { id } = await vi.waitUntil(async () => (await source.run(sleepers))[0], { timeout: 120_000 });
          const cut = () =>
            source.run(isPostgres ? `select pg_terminate_backend(${id})` : `kill ${id}`).catch(() => {});
          onTestFinished(async () => void (await cut()));
          await (status === "cancelled" ? controller.abort() : cut());
          expect(await result).toMatchObject({
            status,
            steps: [{ error: { code: status === "failed" ? "DATABASE_FAILED" : "CANCELLED" } }],
          });
        },
      );
    }

    // SQLite's turn at these files is the example's own test.
    if (product !== "SQLite") {
      it.runIf(hasData)("copies AdventureWorks: every row count, and the expected sums", async () => {
        const source = await fresh();
        await loadTables(source, await readSales(sharedData));
        vi.stubEnv("ADVENTUREWORKS_URL", source.url);
        onTestFinished(() => void vi.unstubAllEnvs());
        const lake = await openLake([adventureWorks]);
        await build(lake);
        await expectRealFigures(lake.query);
      });
    }
  });
}
