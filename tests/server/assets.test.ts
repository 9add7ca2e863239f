import { bronze, hourly, t } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { mountServer, PATIENCE } from "../support/server.js";
import { shop } from "./shop.js";

test("a changed source shows as stale, is traced to its cause, planned, and built", async () => {
  const { source, assets } = shop();
  const server = await mountServer({ assets });
  expect((await server.get("/api/graph")).json).toMatchObject({
    toBuild: 3,
    nodes: [
      { key: "bronze.orders", state: "missing", deps: [], partitions: { total: 2, missing: 2 } },
      { key: "silver.orders", deps: ["bronze.orders"], group: "shop" },
      { key: "gold.total", partitions: null },
    ],
  });
  await server.run();
  expect(await server.node("silver.orders")).toMatchObject({ state: "current", rows: 3, failedChecks: ["paid"] });

  source.amounts.south = [7, 8];
  expect((await server.post("/api/observe")).json.toBuild).toBe(3);
  expect((await server.get("/api/assets/gold.total")).json.trace).toMatchObject([
    { asset: "gold.total", depth: 0, root: false },
    { asset: "silver.orders", parent: "gold.total", root: false },
    { asset: "bronze.orders", depth: 2, root: true, reasons: [{ message: "the source changed (south)" }] },
  ]);
  expect((await server.get("/api/assets/silver.orders/partitions")).json.states).toBe("cs");
  expect((await server.post("/api/plan", { select: "silver.orders" })).json).toMatchObject({
    stepCount: 2,
    assets: [{ asset: "bronze.orders", steps: [{ partition: "south", reasons: [{ kind: "source" }] }] }, {}],
  });

  // The run finds a later change than the one that the server has seen.
  source.amounts.south = [7, 8, 9];
  await server.run();
  expect((await server.get("/api/graph")).json.toBuild).toBe(0);
});

test("status is that of the library, also after another writer's run", async () => {
  const { assets } = shop();
  const server = await mountServer({ assets });
  const lake = await openLake(assets, { lake: server.lake });
  expect((await server.get("/api/status")).json).toEqual(await lake.status());
  await lake.materialize({ select: "silver.orders" });
  expect((await server.get("/api/status")).json).toEqual(await lake.status());
  expect((await server.get("/api/status?select=gold.*")).json).toEqual(await lake.status({ select: "gold.*" }));
});

test("sources are observed at the interval, and not for each request", async () => {
  const { source, assets } = shop();
  const slow = await mountServer({ assets }, { observeEvery: "1h" });
  await slow.run();
  const before = source.observed;
  for (const path of ["/api/status", "/api/graph", "/api/freshness", "/metrics"]) await slow.get(path);
  await slow.post("/api/plan");
  expect(source.observed).toBe(before);

  const quick = await mountServer({ assets, lake: slow.lake }, { observeEvery: "50ms" });
  expect((await quick.get("/api/status")).json.assets[0].state).toBe("current");
  source.amounts.north = [1];
  await expect.poll(async () => (await quick.node("bronze.orders")).state, PATIENCE).toBe("stale");
});

test("an asset's page has its columns, rows, quarantine, checks and versions", async () => {
  const server = await mountServer({ assets: shop().assets });
  const get = async (path: string) => (await server.get(`/api/assets/${path}`)).json;
  expect(await get("silver.orders/preview")).toMatchObject({ rows: [], columns: [{ name: "amount" }, {}] });
  expect(await get("silver.orders/versions")).toEqual({ versions: [] });
  const { id } = await server.run();

  expect((await get("bronze.orders")).columns[0]).toEqual({
    name: "amount",
    type: "int",
    nullable: false,
    description: "In cents.",
  });
  expect(await get("silver.orders")).toMatchObject({
    sql: "select amount from raw",
    file: expect.stringContaining("shop.ts"),
    checks: [{ name: "paid", rule: "amount >= 0" }],
    dependants: ["gold.total"],
    trace: [],
  });
  expect((await get("silver.orders/preview?partition=south")).rows).toEqual([[7, "south"]]);
  expect(await get("silver.orders/preview?limit=2")).toMatchObject({ rows: [{}, {}], truncated: true });
  expect((await get("gold.total/preview")).rows).toEqual([["37"]]);
  expect((await get("silver.orders/quarantine")).rows).toEqual([[-5, "north", ["paid"], null]]);
  expect((await get("gold.total/quarantine")).rows).toEqual([]);
  expect(await get("silver.orders/partition?key=north")).toMatchObject({
    state: "current",
    rows: 2,
    quarantined: 1,
    run: id,
  });
  await expect
    .poll(async () => (await get("silver.orders/checks")).results, PATIENCE)
    .toContainEqual(expect.objectContaining({ name: "paid", partition: "north", passed: false, failedRows: 1 }));
  await expect
    .poll(async () => (await get("gold.total/versions")).versions, PATIENCE)
    .toMatchObject([{ version: 0, run: id, outcome: "written", rows: 1, partitions: 1 }]);
  expect((await server.get("/api/freshness")).json.assets[0]).toMatchObject({
    key: "gold.total",
    freshness: "ok",
    rule: "at most 2d old",
  });
});

test("hourly keys come as stretches, broken where the clocks skip an hour", async () => {
  const partitions = hourly({
    column: "hour",
    start: "2024-03-01T00",
    end: "2024-03-31T23",
    timezone: "America/New_York",
  });
  const server = await mountServer({
    assets: [bronze("ticks", { partitions, columns: { n: t.int() }, sql: "select 1 as n" })],
  });
  await server.run({ partitions: "2024-03-01T01" });
  expect((await server.get("/api/assets/bronze.ticks/partitions")).json).toEqual({
    kind: "hourly",
    total: 743,
    keys: [
      ["2024-03-01T00", 218],
      ["2024-03-10T03", 525],
    ],
    states: `mc${"m".repeat(741)}`,
  });
});

test("what is not there is named, with a hint", async () => {
  const server = await mountServer({ assets: shop().assets });
  expect((await server.get("/api/selection?select=silver.orders%2B")).json.keys).toEqual([
    "silver.orders",
    "gold.total",
  ]);
  expect(await server.get("/api/selection?select=group:shp")).toMatchObject({
    status: 400,
    json: { error: { code: "UNKNOWN_ASSET" } },
  });
  expect(await server.get("/api/assets/gold.totl")).toMatchObject({
    status: 404,
    text: expect.stringContaining("gold.total"),
  });
  expect((await server.get("/api/assets/silver.orders/preview?partition=west")).status).toBe(404);
  expect((await server.get("/api/assets/silver.orders/preview?limit=1001")).status).toBe(400);
  expect(await server.get("/api/nothing")).toMatchObject({ status: 404, json: { error: { code: "NOT_FOUND" } } });
});
