// The control table, edited as users edit it: through the API, or with another Delta writer.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { bronze, t } from "medallion";
import { describe, expect, it } from "vitest";
import {
  build,
  column,
  copyOf,
  currency,
  currencyRate,
  INCREMENTAL,
  openCopy,
  outcomes,
  row,
} from "../sources/databases/fixtures.js";
import { loadTables, sqliteDatabase } from "../support/databases.js";
import { openLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { mountServer } from "../support/server.js";

const CURRENCY = ["bronze.adw_sales_currency", "silver.adw_sales_currencies"];
const RATE = ["bronze.adw_sales_currency_rate", "silver.adw_sales_currency_rates"];
const keyless = { name: "Keyless", primaryKey: [], columns: [column("ModifiedDate", "datetime")], rows: [] };

async function serve(tables, options = {}, others = []) {
  const source = sqliteDatabase();
  await loadTables(source, [currency, currencyRate, keyless, { ...currency, name: "Currencies" }]);
  const address = { url: source.url };
  const config = { assets: [copyOf(() => address.url, tables), ...others] };
  const server = await mountServer(config, options);
  return {
    ...server,
    address,
    config: { ...config, lake: server.lake },
    patch: (path, body?, headers?) => server.call("PATCH", `/api/ingestion/${path}`, body, headers),
    ran: async (request = {}) => (await server.run(request)).steps.map(({ asset }) => asset).sort(),
    query: async (sql) => (await server.post("/api/query", { sql })).json,
  };
}

describe("the API", () => {
  it("takes a table that is switched off out of the graph and the next run, and brings it back", async () => {
    const server = await serve([row("Currency"), row("CurrencyRate", INCREMENTAL)]);
    expect(await server.ran()).toEqual([...CURRENCY, ...RATE].sort());

    expect((await server.patch("sales/currency/deactivate")).json).toMatchObject({
      table_name: "Currency",
      active: false,
    });
    expect(await server.node(CURRENCY[0])).toBeUndefined();
    expect(await server.ran({ refresh: true })).toEqual(RATE);
    expect(await server.query("select table_name, active from control.data_ingestion order by 1")).toEqual([
      { table_name: "Currency", active: false },
      { table_name: "CurrencyRate", active: true },
    ]);
    expect(await server.query(`select count(*)::int as n from ${CURRENCY[1]}`)).toEqual([{ n: 2 }]);

    await server.patch("Sales/Currency/activate");
    expect(await server.ran({ refresh: true })).toEqual([...CURRENCY, ...RATE].sort());
    expect((await server.get("/api/ingestion/logs?table=currency&limit=1")).json.logs).toEqual([
      {
        source_catalog_name: "Sales",
        source_schema_name: "Sales",
        source_table_name: "Currency",
        target_catalog_name: expect.stringMatching(/^medallion-test-/),
        target_schema_name: "bronze",
        target_table_name: "adw_sales_currency",
        ingestion_date: expect.stringMatching(/^\d{4}-.*Z$/),
        movements: 2,
        error: null,
      },
    ]);
    const { logs } = (await server.get("/api/ingestion/logs")).json;
    expect(logs.map((load) => load.ingestion_date)).toEqual(
      logs
        .map((load) => load.ingestion_date)
        .sort()
        .reverse(),
    );
    expect(logs).toHaveLength(5);
    expect((await server.get("/api/ingestion")).json.tables[1]).toMatchObject({
      raw: RATE[0],
      incremental: true,
      lastLoad: { movements: 0 },
    });
  });

  it("adds, edits and removes rows, for a lake that is open elsewhere too", async () => {
    const server = await serve([]);
    const elsewhere = await openLake(server.config.assets, server.config);
    expect((await elsewhere.status()).assets).toEqual([]);

    const added = await server.post("/api/ingestion", row("CurrencyRate"));
    expect([added.status, added.json]).toMatchObject([
      201,
      { primary_key: "CurrencyRateID", active: true, filter: null, problem: null, lastLoad: null },
    ]);
    await build(elsewhere);
    const edit = {
      stg_primary_key: "id",
      selected: "currencyrateid, AverageRate",
      filter: "AverageRate > 1.5",
      partition_column: "ModifiedDate",
      num_partitions: 2,
    };
    expect((await server.patch("Sales/CurrencyRate", edit)).json).toMatchObject(edit);
    expect((await server.node(RATE[0])).state).toBe("stale");
    await build(elsewhere);
    expect(await elsewhere.query(`from ${RATE[1]} order by id`)).toEqual([
      { id: 2, average_rate: "1.5491" },
      { id: 4, average_rate: "9.5000" },
    ]);

    expect((await server.call("DELETE", "/api/ingestion/Sales/CurrencyRate")).json).toEqual({
      configured: true,
      tables: [],
    });
    expect((await elsewhere.status()).assets).toEqual([]);
    expect((await server.patch("Sales/CurrencyRate/activate")).status).toBe(404);
  });

  it("refuses a bad row, says why, and stores nothing", async () => {
    const taken = bronze("adw_sales_taken", { columns: { id: t.int() }, sql: "select 1 as id" });
    const server = await serve([row("Currency")], {}, [taken]);
    const before = (await server.get("/api/ingestion")).json;
    const rate = (more) => row("CurrencyRate", more);
    for (const [body, message] of [
      [row("Nowhere"), "has no table Sales.Nowhere"],
      [{ ...rate({}), schema_name: "Other" }, "has no table Other.CurrencyRate"],
      [row("CURRENCY"), "has a row already"],
      [row("Currencies"), "silver.adw_sales_currencies, a name that Sales.Currency has"],
      [row("Taken"), "a declared asset"],
      [row(" "), "table_name is required"],
      [row("Keyless", INCREMENTAL), "needs a primary_key"],
      [rate({ primary_key: "CurencyRateID" }), 'Did you mean "CurrencyRateID"'],
      [rate({ stg_primary_key: "a, b" }), "one name for each column"],
      [rate({ stg_primary_key: "average_rate" }), 'would both be "average_rate"'],
      [rate({ stg_primary_key: "my\tid" }), "with no tab in it"],
      [rate({ selected: "AverageRate" }), "include the key"],
      [rate({ selected: "CurrencyRateID,,AverageRate" }), "no name beside it"],
      [rate({ filter: "Modified >= :since" }), "no such column: Modified"],
      [rate({ filter: "ModifiedDate >= :from" }), "only parameter is :since"],
      [rate({ filter: "1 = 1; drop table Currency" }), "one condition"],
      [rate({ filter: "1 = 1) union select 1, 2, (3" }), "parentheses"],
      [rate({ filter: "1 = 1 -- all" }), "one condition"],
      [rate({ filter: "AverageRate = 'x" }), "not closed"],
      [rate({ filter: "1".repeat(4001) }), "longer than 4000"],
      [rate({ filter: 1 }), "filter has to be a string"],
      [rate({ active: null }), "active has to be a boolean"],
      [rate({ num_partitions: 2 }), "needs a partition_column"],
      [rate({ partition_column: "CurrencyRateID", num_partitions: 33 }), "at most 32"],
      [rate({ partition_column: "CurrencyRateID", num_partitions: 0 }), "1 or more"],
      [rate({ filtr: "1 = 1" }), 'Did you mean "filter"'],
    ]) {
      const { status, json } = await server.post("/api/ingestion", body);
      expect([status, json.error], message).toEqual([
        400,
        { code: "CONTROL_ROW_INVALID", message: expect.stringContaining(message) },
      ]);
    }
    for (const [edit, message] of [
      [{ partition_column: "Name" }, "ranges need a column of numbers"],
      [{ table_name: "CurrencyRate" }, "cannot be renamed"],
    ]) {
      expect((await server.patch("Sales/Currency", edit)).json.error.message).toContain(message);
    }
    expect((await server.get("/api/ingestion")).json).toEqual(before);
  });

  it("does not load a table that is switched off while its step waits", async () => {
    const source = sqliteDatabase();
    await loadTables(source, [currency]);
    const first = bronze("first", {
      columns: { status: t.int() },
      run: async () => [{ status: (await server.call("PATCH", "/api/ingestion/Sales/Currency/deactivate")).status }],
    });
    const server = await mountServer({ assets: [first, copyOf(source.url, [row("Currency")])], concurrency: 1 });
    expect((await server.run()).steps).toMatchObject([
      { outcome: "written" },
      { error: { message: expect.stringContaining("switched off") } },
      { outcome: "blocked" },
    ]);
  });

  it("switches tables while the database is down, but saves no row untried", async () => {
    const server = await serve([row("Currency")]);
    server.address.url += ".gone";
    expect((await server.patch("Sales/Currency", { filter: "1 = 1" })).status).toBe(503);
    expect((await server.patch("Sales/Currency/deactivate")).json).toMatchObject({ active: false, filter: null });
  });

  it("lets a viewer look, and only an operator edit", async () => {
    const server = await serve([row("Currency")], { tokens: "ana:viewer:looks-only,bo:operator:may-edit" });
    const [viewer, operator] = ["looks-only", "may-edit"].map((secret) => ({ authorization: `Bearer ${secret}` }));
    const edits = [
      ["POST", "", row("CurrencyRate")],
      ["PATCH", "/Sales/Currency", { filter: "1 = 1" }],
      ["PATCH", "/Sales/Currency/deactivate"],
      ["PATCH", "/Sales/Currency/activate"],
      ["DELETE", "/Sales/Currency"],
    ];
    const statuses = async (headers) => {
      const found = [];
      for (const [method, path, body] of edits)
        found.push((await server.call(method, `/api/ingestion${path}`, body, headers)).status);
      return found;
    };
    expect(await statuses(viewer)).toEqual([403, 403, 403, 403, 403]);
    expect((await server.get("/api/ingestion", viewer)).json.tables).toMatchObject([{ filter: null, active: true }]);
    expect(await statuses(operator)).toEqual([201, 200, 200, 200, 200]);
    const { paths } = (await server.get("/docs/json")).json;
    expect(Object.keys(paths).filter((path) => path.startsWith("/api/ingestion"))).toHaveLength(5);
  });

  it("loses no edit when two servers make theirs at once", async () => {
    const names = ["A", "B", "C", "D", "E", "F"];
    const first = await serve(names.map((name) => row(name)));
    const servers = [first, await mountServer(first.config)];
    await Promise.all(
      names.map((name, index) => servers[index % 2].call("PATCH", `/api/ingestion/Sales/${name}/deactivate`)),
    );
    expect(await first.query("select table_name, active from control.data_ingestion order by 1")).toEqual(
      names.map((table_name) => ({ table_name, active: false })),
    );
  });

  it("says so where nothing is copied", async () => {
    const server = await mountServer({ assets: [] });
    expect((await server.get("/api/ingestion")).json).toEqual({ configured: false, tables: [] });
    expect((await server.post("/api/ingestion", row("Currency"))).status).toBe(404);
  });
});

it.runIf(needs(python, "Python's deltalake"))(
  "follows another writer's edits, and a bad one fails only its table",
  async () => {
    const source = sqliteDatabase();
    await loadTables(source, [currency, currencyRate, keyless]);
    const lake = await openCopy(source.url, [row("Currency"), row("CurrencyRate"), row("Keyless")]);
    await build(lake);
    const script = `
import os, sys, deltalake
table = deltalake.DeltaTable(sys.argv[1])
table.update({"active": "false"}, predicate="table_name = 'Keyless'")
table.update({"primary_key": "'Wrong'"}, predicate="table_name = 'Currency'")
os._exit(0)`;
    await promisify(execFile)(python, ["-c", script, join(lake.path, "control/data_ingestion")]);
    expect(outcomes(await lake.materialize({ refresh: true }))).toEqual({
      [CURRENCY[0]]: "CONTROL_ROW_INVALID",
      [CURRENCY[1]]: "blocked",
      [RATE[0]]: "unchanged",
      [RATE[1]]: "skipped",
    });
    expect(await lake.query(`from ${CURRENCY[0]}`)).toHaveLength(2);
  },
);
