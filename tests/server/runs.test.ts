import { bronze, t, values } from "medallion";
import { expect, test } from "vitest";
import { mountServer, PATIENCE } from "../support/server.js";
import { shop } from "./shop.js";

const columns = { n: t.int() };

test("a failed run shows its error and log, marks its asset, and can be retried", async () => {
  const { source, assets } = shop();
  const server = await mountServer({ assets });
  source.broken = true;
  const failed = await server.run({ partitions: "north" });
  expect(failed).toMatchObject({ status: "failed", startedBy: "local", counts: { total: 3, ended: 3 } });
  expect(failed.steps).toMatchObject([
    { asset: "bronze.orders", partition: "north", outcome: "failed", error: { code: "BODY_FAILED" } },
    { outcome: "blocked" },
    { outcome: "blocked" },
  ]);
  await expect
    .poll(async () => (await server.node("bronze.orders")).failure, PATIENCE)
    .toMatchObject({ run: failed.id, message: expect.stringContaining("the shop is closed") });
  expect((await server.get("/api/assets/bronze.orders/partitions")).json.states).toBe("fm");
  expect((await server.get("/metrics")).text).toContain('medallion_asset_failed{asset="bronze.orders"} 1\n');

  const { lines, last } = (await server.get(`/api/runs/${failed.id}/logs`)).json;
  expect(lines).toContainEqual(expect.objectContaining({ asset: "bronze.orders", message: "reading north" }));
  expect((await server.get(`/api/runs/${failed.id}/logs?after=${last}`)).json).toEqual({ lines: [], last });

  source.broken = false;
  const retry = await server.post(`/api/runs/${failed.id}/retry`);
  expect((await server.ended(retry.json.id)).steps[1]).toMatchObject({ outcome: "written", rows: 2, quarantined: 1 });
  expect((await server.node("bronze.orders")).failure).toBeNull();
  expect((await server.get("/api/runs")).json.runs).toMatchObject([{ id: retry.json.id }, { id: failed.id }]);
});

test("a running step shows in the graph, and a cancelled one is no failure", async () => {
  const slow = bronze("slow", {
    columns,
    run: ({ signal }) =>
      new Promise<never>((_, reject) => signal.addEventListener("abort", () => reject(signal.reason))),
  });
  const server = await mountServer({ assets: [bronze("after", { columns, deps: { slow }, sql: "from slow" })] });
  const { id } = (await server.post("/api/runs")).json;
  await expect.poll(async () => (await server.node("bronze.slow")).activity, PATIENCE).toBe("running");
  expect((await server.node("bronze.after")).activity).toBe("queued");
  expect((await server.get("/metrics")).text).toContain('medallion_runs{status="running"} 1\n');
  expect((await server.post(`/api/runs/${id}/cancel`)).status).toBe(202);
  expect((await server.ended(id)).status).toBe("cancelled");
  expect(await server.node("bronze.slow")).toMatchObject({ activity: null, failure: null });
});

test("a wrong request starts nothing", async () => {
  const server = await mountServer({ assets: shop().assets });
  for (const body of [
    { selct: "gold.total" },
    { select: null },
    { select: "gold.none" },
    { force: "no" },
    { params: { x: 1 } },
    [],
  ]) {
    expect((await server.post("/api/runs", body)).status, JSON.stringify(body)).toBe(400);
  }
  expect((await server.post("/api/runs", "{", { "content-type": "application/json" })).status).toBe(400);
  expect((await server.post("/api/runs", "{}", { "content-type": "text/plain" })).status).toBe(415);
  expect((await server.get("/api/runs")).json.runs).toEqual([]);
  for (const id of ["none", "20240131T050000123-9f3a1c", "..%2F..%2Fx"]) {
    for (const part of ["", "/logs", "/artifacts"])
      expect((await server.get(`/api/runs/${id}${part}`)).status).toBe(404);
    for (const verb of ["cancel", "retry"]) expect((await server.post(`/api/runs/${id}/${verb}`)).status).toBe(404);
  }
});

test("a run with nothing to do can be asked about", async () => {
  const server = await mountServer({ assets: [] });
  expect(await server.run()).toMatchObject({ status: "succeeded", steps: [] });
});

test("schedules fire by themselves, and can be paused and run now", async () => {
  const assets = [
    bronze("often", { columns, sql: "select 1 as n" }),
    bronze("rare", { columns, sql: "select 2 as n" }),
  ];
  const schedules = {
    often: { every: "1h", select: "bronze.often" },
    yearly: { cron: "0 6 1 1 *", select: "bronze.rare" },
  } as const;
  const server = await mountServer({ assets, schedules });
  await expect.poll(async () => (await server.node("bronze.often")).state, PATIENCE).toBe("current");

  expect((await server.post("/api/schedules/yearly/pause")).json.schedules[1]).toMatchObject({
    paused: true,
    nextTick: null,
  });
  expect((await server.post("/api/schedules/yearly/resume")).json.schedules[1].nextTick).toMatch(/-01-01T06:00/);
  const { id } = (await server.post("/api/schedules/yearly/run")).json;
  expect(await server.ended(id)).toMatchObject({ startedBy: "local", steps: [{ asset: "bronze.rare" }] });
  expect((await server.get("/api/freshness")).json.assets).toMatchObject([
    { schedules: ["often"] },
    { schedules: ["yearly"] },
  ]);
  expect((await server.post("/api/schedules/none/run")).status).toBe(404);
});

test("metrics count stale and late assets", async () => {
  const { source, assets } = shop();
  const late = bronze("late", { columns, freshness: { maxAge: "1ms" }, sql: "select 1 as n" });
  const server = await mountServer({ assets: [...assets, late] });
  await server.run();
  source.amounts.north = [];
  expect((await server.post("/api/observe")).json.toBuild).toBe(4);
  const lines = (await server.get("/metrics")).text.trimEnd().split("\n");
  expect(lines).toEqual(
    expect.arrayContaining(["medallion_assets_stale 3", "medallion_assets_late 1", "medallion_queue_depth 0"]),
  );
  for (const line of lines) expect(line).toMatch(/^# (HELP|TYPE) \w+ .+$|^\w+(\{\w+="[^"]*"\})? \d+$/);
});

test("text artifacts are served without secrets, whatever their names and sizes", async () => {
  const filler = "é plain line\n".repeat(100_000);
  const scrape = bronze("scrape", {
    columns,
    async run({ landing }) {
      for (const name of ["a.json", "b.har"]) await landing.save(`artifacts/${name}`, `${filler}{"password":"sesame"}`);
      return [{ n: 1 }];
    },
  });
  const server = await mountServer({ assets: [scrape] });
  const { artifacts } = (await server.get(`/api/runs/${(await server.run()).id}/artifacts`)).json;
  expect(artifacts).toHaveLength(2);
  for (const { url } of artifacts)
    expect((await server.get(`/${url}`)).text.replace(filler, "")).toBe('{"password":"***"}');
});

test("artifacts are listed, and served so that none can run", async () => {
  const scrape = bronze("scrape", {
    columns,
    partitions: values({ column: "site", keys: ["a/b c"] }),
    async run({ landing }) {
      await landing.save("reply.json", "not an artifact");
      await landing.save("artifacts/page.html", "<script>alert(1)</script>");
      await landing.save("artifacts/shots/é 1%.png", "png");
      await landing.save("artifacts/trace.zip", "zip");
      throw new Error("no table on the page");
    },
  });
  const server = await mountServer({ assets: [scrape] });
  const { id } = await server.run();
  const { artifacts } = (await server.get(`/api/runs/${id}/artifacts`)).json;
  expect(artifacts).toMatchObject([
    { asset: "bronze.scrape", partition: "a/b c", name: "page.html", kind: "text" },
    { name: "shots/é 1%.png", kind: "image" },
    { name: "trace.zip", kind: "file" },
  ]);
  const [html, image, zip] = await Promise.all(artifacts.map(({ url }: { url: string }) => server.get(`/${url}`)));
  expect(html.text).toBe("<script>alert(1)</script>");
  expect(Object.fromEntries(html.headers)).toMatchObject({
    "content-type": "text/plain; charset=utf-8",
    "x-content-type-options": "nosniff",
    "content-security-policy": expect.stringContaining("sandbox"),
  });
  expect([image.text, image.headers.get("content-type")]).toEqual(["png", "image/png"]);
  expect(zip.headers.get("content-disposition")).toBe('attachment; filename="trace.zip"');
  expect((await server.get(`/${artifacts[0].url.replace("page.html", "../reply.json")}`)).status).toBe(404);
});
