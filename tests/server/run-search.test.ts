import { rmSync } from "node:fs";
import { join } from "node:path";
import { bronze, silver, t, values } from "medallion";
import { expect, it } from "vitest";
import { THIS_PROCESS } from "../../runtime/process-identity.js";
import { filesAt, tempFolder } from "../support/lake.js";
import { mountServer } from "../support/server.js";

const columns = { id: t.int() };

async function depot(config = {}) {
  const till = { jammed: true };
  const orders = bronze("orders", {
    columns,
    retries: 0,
    run() {
      if (till.jammed) throw new Error("The till is jammed");
      return [{ id: 1 }];
    },
  });
  const sales = silver("sales", { deps: { orders }, columns, sql: "from orders" });
  const shops = bronze("shops", {
    columns,
    partitions: values({ column: "shop", keys: ["a", "b", "c"] }),
    sql: "select 1 as id",
  });
  const schedules = { nightly: { cron: "0 3 1 1 *", select: "+silver.sales" } };
  return {
    till,
    ...(await mountServer({ assets: [sales, shops], schedules, timezone: "Pacific/Kiritimati", ...config })),
  };
}

it("finds runs by asset, schedule, status and date, and links a retry with its original", async () => {
  const { get, post, run, ended, till } = await depot();
  const nightly = await ended((await post("/api/schedules/nightly/run")).json.id);
  const other = await run({ select: "bronze.shops" });
  till.jammed = false;
  const retry = await ended((await post(`/api/runs/${nightly.id}/retry`)).json.id);
  const found = async (query: string) => (await get(`/api/runs?${query}`)).json.runs;
  const ids = async (query: string) => (await found(query)).map(({ id }) => id);

  expect(await found("asset=silver.sales")).toMatchObject([
    { id: retry.id, retryOf: nightly.id, schedule: "nightly", ofAsset: { total: 1, written: 1 } },
    {
      id: nightly.id,
      ofAsset: { total: 1, written: 0, blocked: 1 },
      failure: { asset: "bronze.orders", partition: null, message: expect.stringContaining("jammed") },
    },
  ]);
  expect(await ids("schedule=nightly")).toEqual([retry.id, nightly.id]);
  expect(await ids("status=failed,cancelled&limit=1")).toEqual([nightly.id]);
  expect(await ids(`before=${retry.id}&limit=1`)).toEqual([other.id]);
  expect(await ids(`since=${other.startedAt}&until=${retry.startedAt}`)).toEqual([other.id]);
  const day = new Date(other.startedAt).toLocaleDateString("en-CA", { timeZone: "Pacific/Kiritimati" });
  expect(await ids(`since=${day}&until=${day}&asset=bronze.shops`)).toEqual([other.id]);
  expect(await ids("asset=bronze.shops&status=failed")).toEqual([]);
  expect((await get(`/api/runs/${nightly.id}/outline`)).json.retries).toMatchObject([{ id: retry.id }]);

  const plain = ["id", "status", "startedBy", "options", "startedAt", "endedAt", "counts"].sort();
  for (const listed of await found("limit=3")) expect(Object.keys(listed).sort()).toEqual(plain);
  expect(Object.keys(retry).sort()).toEqual([...plain, "steps"].sort());

  for (const [query, message] of Object.entries({
    "asset=silver.sale": "silver.sales",
    "schedule=x'--": "There is no schedule",
    "status=broken": "is not a run's status",
    "since=2024-02-30": "is not a time",
    "since=2024-02-02&until=2024-02-01": "ends before it begins",
    "before=1": "is not a run's id",
  }))
    expect(await get(`/api/runs?${query}`)).toMatchObject({ status: 400, text: expect.stringContaining(message) });
});

it("gives a run's steps in pages and by duration, and totals them by asset", async () => {
  const { get, run } = await depot();
  const { id, steps } = await run();
  const page = async (query: string) => (await get(`/api/runs/${id}/steps?${query}`)).json;
  const took = ({ startedAt, endedAt }) => (startedAt ? Date.parse(endedAt) - Date.parse(startedAt) : -1);
  const [first, second] = [await page("sort=duration&limit=3"), await page("sort=duration&limit=3&offset=3")];
  expect([first.total, first.next, second.next]).toEqual([5, 3, null]);
  expect([...first.steps, ...second.steps].map(took)).toEqual(steps.map(took).sort((a, b) => b - a));
  expect((await page("state=failed")).steps).toMatchObject([{ asset: "bronze.orders" }]);
  expect((await page("asset=bronze.shops&partition=b")).steps).toMatchObject([{ partition: "b" }]);
  const shops = steps.filter(({ asset }) => asset === "bronze.shops").map(took);
  expect((await get(`/api/runs/${id}/assets`)).json.assets).toContainEqual({
    asset: "bronze.shops",
    steps: 3,
    failed: 0,
    durationMs: shops[0] + shops[1] + shops[2],
    longestMs: Math.max(...shops),
  });
});

it("shows as written the steps that a killed run committed after its last snapshot", async () => {
  const lake = tempFolder();
  const first = await depot({ lake });
  const { steps, ...summary } = await first.run();
  await first.app.close();
  // The lake as a kill leaves it: the commits, a snapshot from before them, and no row in the system tables.
  rmSync(join(lake, "system"), { recursive: true });
  const unfinished = steps.map(({ asset, partition, reasons, startedAt }) => {
    const hasBegun = startedAt !== null && partition !== "c";
    const state = hasBegun ? "running" : "waiting";
    return {
      asset,
      partition,
      reasons,
      state,
      attempts: Number(hasBegun),
      startedAt: hasBegun ? startedAt : null,
      endedAt: null,
    };
  });
  const record = { ...summary, status: "running", endedAt: null, steps: unfinished };
  const snapshot = { owner: { ...THIS_PROCESS, machine: "gone" }, writtenAt: Date.now() - 120_000, record, lines: [] };
  await filesAt(lake).write(`_medallion/runs/${summary.id}.json`, JSON.stringify(snapshot));

  const { get, run } = await depot({ lake });
  async function expectOutcomes() {
    const lost = (await get(`/api/runs/${summary.id}`)).json;
    expect(lost).toMatchObject({ status: "failed", error: { code: "RUN_LOST" }, counts: { failed: 1 } });
    expect(lost.steps.map(({ asset, outcome, rows }) => `${asset} ${outcome} ${rows}`).sort()).toEqual([
      "bronze.orders failed 0",
      ...Array(3).fill("bronze.shops written 1"),
      "silver.sales blocked 0",
    ]);
  }
  await expectOutcomes();
  // Another run replaces those entries in the ledger, so the outcomes have to be in the system tables by then.
  await run({ select: "bronze.shops", force: true });
  await expectOutcomes();
});
