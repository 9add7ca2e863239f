import { once } from "node:events";
import { copyFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { bronze, copyTables, database, gold, t } from "medallion";
import { describe, expect, it, onTestFinished } from "vitest";
import {
  build,
  column,
  copyOf,
  currency,
  currencyRate,
  daysAgo,
  INCREMENTAL,
  loadsOf,
  openCopy,
  outcomes,
  row,
  statesOf,
} from "../sources/databases/fixtures.js";
import { loadTables, sqliteDatabase } from "../support/databases.js";
import { openLake, tempFolder } from "../support/lake.js";

const RAW = "bronze.adw_sales_currency_rate";
const other = bronze("other", { columns: { id: t.int() }, sql: "select 1 as id" });

async function sourceWith(...tables) {
  const source = sqliteDatabase();
  await loadTables(source, tables);
  return source;
}

const movements = async (lake) => (await loadsOf(lake, "CurrencyRate")).map((load) => load.movements);

describe(":since", () => {
  it("is the day before run_date, or before the last successful load if that is earlier", async () => {
    const days = [40, 31, 30, 21, 20, 2, 1, 0];
    const source = await sourceWith({
      ...currencyRate,
      rows: days.map((ago) => [String(ago), "1", `${daysAgo(ago)} 00:00:00`]),
    });
    const address = { url: source.url };
    const lake = await openCopy(() => address.url, [row("CurrencyRate", INCREMENTAL)]);
    const on = (ago) => ({ params: { run_date: daysAgo(ago) } });
    await build(lake, on(20));
    await build(lake, on(29));
    address.url += ".gone";
    await lake.materialize(on(5));
    address.url = source.url;
    await build(lake);
    await build(lake, on(-10));
    await build(lake, on(-11));
    await build(lake, { fromScratch: true });
    const since = (ago) => days.filter((each) => each <= ago).length;
    expect(await movements(lake)).toEqual([8, since(30), 0, since(30), since(1), since(1), 8]);
  });

  it("is left out of a first load, whose other conditions stay, and a new filter starts over", async () => {
    const { url } = await sourceWith(currencyRate);
    const lake = tempFolder();
    for (const [filter, ids] of [
      ["AverageRate between 1.2 and 10 and ModifiedDate between :since and '2999-01-01' and ':since' <> ''", [2, 4]],
      ["case when 1 = 1 and ModifiedDate > :since then 1 end = 1 and (AverageRate < 1 or AverageRate > 9)", [2, 3, 4]],
      ["ModifiedDate >= :since or AverageRate > 9 and 1 = 1", [1, 2, 3, 4]],
    ]) {
      const opened = await openCopy(url, [row("CurrencyRate", { filter })], {}, { lake });
      // Rows in code count only until the control table exists.
      rmSync(join(lake, "control/data_ingestion"), { recursive: true, force: true });
      await build(opened);
      expect(
        (await opened.query(`select list("CurrencyRateID" order by "CurrencyRateID") as ids from ${RAW}`))[0].ids,
        filter,
      ).toEqual(ids);
    }
  });

  it("has every table loaded each day where nothing observes the source", async () => {
    const { url } = await sourceWith(currencyRate);
    const lake = await openCopy(url, [row("CurrencyRate")], { from: database(url, { observe: false }) });
    await build(lake);
    expect((await lake.status()).assets[0]).toMatchObject({ state: "current", observed: false });
    expect((await statesOf(lake, { params: { run_date: daysAgo(-1) } }))[RAW]).toBe("stale");
  });
});

describe("the log", () => {
  it("has a load that failed after its rows were read, or before", async () => {
    const source = await sourceWith({ ...currencyRate, rows: [...currencyRate.rows, ["5", "9.5", null]] }, currency);
    const lake = await openCopy(source.url, [
      row("CurrencyRate", { primary_key: "AverageRate" }),
      row("Currency", { filter: ":since is not null" }),
    ]);
    expect(outcomes(await lake.materialize())[RAW]).toBe("CHECK_FAILED");
    await source.run('alter table "Sales"."Currency" drop column "Name"');
    await lake.materialize({ select: "bronze.adw_sales_currency" });
    expect(await loadsOf(lake, "CurrencyRate")).toEqual([
      { movements: 5, error: expect.stringMatching(/^CHECK_FAILED.*9\.5/) },
    ]);
    expect(await loadsOf(lake, "Currency")).toEqual([
      { movements: 2, error: null },
      { movements: 0, error: expect.stringMatching(/^SCHEMA_CHANGED.*--from-scratch/) },
    ]);
    await build(lake, { select: "bronze.adw_sales_currency+", fromScratch: true });
  });
});

describe("while the database is away", () => {
  it("status, check, query and other pipelines never wait for it", async () => {
    const sockets = [];
    const silent = createServer((socket) => sockets.push(socket.on("error", () => {})));
    await once(silent.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => {
      for (const socket of sockets) socket.destroy();
      silent.close();
    });
    const from = database(`postgres://user@127.0.0.1:${silent.address().port}/shop`, { connectTimeout: "200ms" });
    const lake = await openLake([copyOf("", [row("Currency")], { from }), other]);
    expect(await statesOf(lake)).toEqual({
      "bronze.other": "missing",
      "bronze.adw_sales_currency": "missing",
      "silver.adw_sales_currencies": "missing",
    });
    expect((await lake.plan()).steps).toHaveLength(3);
    expect(await lake.check()).toMatchObject({ ok: true });
    await build(lake, { select: "bronze.other" });
    expect(await lake.query("from bronze.other")).toEqual([{ id: 1 }]);
    expect(sockets).toEqual([]);

    expect(outcomes(await lake.materialize({ force: true }))).toEqual({
      "bronze.other": "unchanged",
      "bronze.adw_sales_currency": "DATABASE_UNREACHABLE",
      "silver.adw_sales_currencies": "blocked",
    });
  });

  it("the graph keeps its columns, and a file that has moved makes nothing stale", async () => {
    const { url } = await sourceWith(currencyRate);
    const tables = [row("CurrencyRate", INCREMENTAL)];
    const first = await openCopy(url, tables);
    await build(first);

    const away = await openCopy(undefined, tables, {}, { lake: first.path });
    expect(Object.values(await statesOf(away, { observe: false }))).toEqual(["current", "current"]);
    expect((await away.status()).assets[0].reasons).toMatchObject([
      { kind: "source", message: expect.stringContaining("URL is not set") },
    ]);
    expect(await away.check()).toMatchObject({ ok: true, warnings: [] });

    const moved = join(tempFolder(), "Elsewhere.db");
    copyFileSync(url.slice("sqlite:".length), moved);
    expect(await build(await openCopy(`sqlite:${moved}?schema=Sales`, tables, {}, { lake: first.path }))).toEqual({});
  });
});

describe("staging", () => {
  it("has plural names, and columns in snake_case", async () => {
    const columns = ["SalesYTD", "HTTPStatus", "Line2Total", "Due (days)", "Preço", "orderIDs"].map((name) =>
      column(name, "int"),
    );
    const names = ["Address", "TaxCategory", "Day", "orders", "Região"];
    const { url } = await sourceWith(
      ...names.map((name) => ({ name, primaryKey: [], columns, rows: [columns.map(() => "1")] })),
    );
    const lake = await openCopy(
      url,
      names.map((name) => row(name)),
    );
    expect(Object.keys(await statesOf(lake, { select: "silver.*" }))).toEqual(
      ["addresses", "days", "orders", "regiaos", "tax_categories"].map((name) => `silver.adw_sales_${name}`),
    );
    await build(lake, { select: "silver.adw_sales_days" });
    expect(Object.keys((await lake.query("from silver.adw_sales_days"))[0])).toEqual([
      "sales_ytd",
      "http_status",
      "line2_total",
      "due_days",
      "preço",
      "order_ids",
    ]);
  });

  it("takes a table's own transformation, and feeds assets downstream", async () => {
    const { url } = await sourceWith(currencyRate);
    const transformations = {
      "Sales.CurrencyRate": {
        sql: "select * exclude (modified_date), year(modified_date) as year from staged; -- no day",
        columns: { year: t.int().nullable() },
        without: ["modified_date"],
        checks: { dated: { expect: "year is not null", otherwise: "quarantine" } },
      },
    };
    const total = (name, table) => (staging) =>
      gold(name, {
        deps: { rates: staging(table) },
        columns: { total: t.decimal(20, 4) },
        sql: "select sum(average_rate) as total from rates",
      });
    const downstream = [total("total", "Sales.CurrencyRate"), total("never", "Sales.Off")];
    const lake = await openCopy(url, [row("CurrencyRate", { stg_primary_key: "id" }), row("Off", { active: false })], {
      transformations,
      downstream,
    });
    expect(Object.keys(await build(lake, { select: "gold.*" }))).toEqual([
      RAW,
      "silver.adw_sales_currency_rates",
      "gold.total",
    ]);
    expect(await lake.query("from silver.adw_sales_currency_rates where id = 1")).toEqual([
      { id: 1, average_rate: "1.0002", year: 2014 },
    ]);
    expect(await lake.query("from gold.total")).toEqual([{ total: "3.4277" }]);
    expect(await build(lake)).toEqual({});
  });

  it("publishes nothing if a column that is to be left out is misspelt", async () => {
    const { url } = await sourceWith(currency);
    const lake = await openCopy(url, [row("Currency")], {
      transformations: { "Sales.Currency": { without: ["nmae"] } },
    });
    expect((await lake.materialize()).steps).toMatchObject([
      { error: { message: expect.stringContaining('Did you mean "name"') } },
      { outcome: "blocked" },
    ]);
  });
});

describe("wrong declarations", () => {
  const from = database("sqlite:unused.db");

  it.each([
    [() => copyTables({ from: "sqlite:x", prefix: "a" }), "what database() gave"],
    [() => copyTables({ from, prefix: "a b" }), "needs a prefix"],
    [() => copyTables({ from, prefix: "a", retries: -1 }), "retries"],
    [() => copyTables({ from, prefix: "a", tables: [row("A"), row("a")] }), "twice"],
    [() => copyTables({ from, prefix: "a", tables: [row("A", { num_partitions: 2 })] }), "tables[0]"],
    [() => copyTables({ from, prefix: "a", transformations: { A: {} } }), "with its schema"],
    [() => from.table("a", { ranges: { column: "id", count: 99 } }), "at most 32"],
    [() => from.table("a", { where: "1 = 1" }), 'no option "where"'],
  ])("are refused at once (%#)", (declare, message) => expect(declare).toThrow(message));

  it("include a second copy, and a pool that is not there", async () => {
    await expect(openLake([copyOf("", []), copyOf("", [])])).rejects.toThrow("one control table");
    await expect(openLake([copyOf("", [], { pool: "db" })])).rejects.toThrow('its pool "db"');
  });

  it.each([
    ["oracle://me:hunter22@127.0.0.1/x", "known scheme"],
    ["postgres://me:hunter22%zz@127.0.0.1/x", "cannot be read"],
    ["mysql://me:hunter22@127.0.0.1/x?sll=true", 'Did you mean "ssl"'],
    ["sqlite:no-such.db", "there is no such file"],
  ])("include the URL %s, which no message repeats", async (url, message) => {
    const [{ error }] = (await (await openCopy(url, [row("A")])).materialize()).steps;
    expect(error.message).toContain(message);
    expect(error.message).not.toContain("hunter22");
  });
});
