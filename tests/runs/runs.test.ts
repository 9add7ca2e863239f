import { bronze, daily, fromTable, silver, t } from "medallion";
import { expect, it } from "vitest";
import { openLake } from "../support/lake.js";
import { cells, days, ID, ids } from "../support/projects.js";
import { describeEachWay, fail, gate, outcomes, task, until } from "./support.js";

function diamond(actInC) {
  const a = task("a");
  const b = task("b", undefined, { deps: { a: a.asset } });
  const c = task("c", actInC, { deps: { a: a.asset } });
  const d = task("d", undefined, { deps: { b: b.asset, c: c.asset } });
  const e = task("e", undefined, { deps: { b: b.asset } });
  return { a, b, c, d, e, assets: [d.asset, e.asset] };
}

describeEachWay("a run over a graph", (openRuns) => {
  it("ends e while c is still going, and builds the shared a and b once", async () => {
    const slow = gate();
    const graph = diamond(({ signal }) => slow.pass(signal));
    const { start, runs } = await openRuns(graph.assets);
    const { run, result } = await start();
    await until(async () => outcomes(await runs.get(run.id)).e === "written" && slow.waiting);
    expect(outcomes(await runs.get(run.id))).toMatchObject({ c: "running", d: "waiting" });
    slow.open();
    expect(await result).toMatchObject({ status: "succeeded" });
    expect([graph.a, graph.b, graph.d].map(({ calls }) => calls.length)).toEqual([1, 1, 1]);
  });

  it("blocks only d when c fails, and then retries only those two", async () => {
    let broken = true;
    const graph = diamond(() => broken && fail());
    const { run, runs } = await openRuns(graph.assets);
    const first = await run({ force: true });
    expect(first.status).toBe("failed");
    expect(outcomes(first)).toEqual({ a: "written", b: "written", c: "BODY_FAILED", d: "blocked", e: "written" });
    broken = false;
    expect(outcomes(await (await runs.retry(first.id, "test")).result)).toEqual({ c: "written", d: "written" });
  });

  it("starts a partition as soon as its own input is ready", async () => {
    const slow = gate();
    const hold = ({ partition, signal }) => partition.key === "2024-01-01" && slow.pass(signal);
    const raw = task("raw", hold, { partitions: days("2024-01-02") });
    const clean = task("clean", undefined, { partitions: days("2024-01-02"), deps: { raw: raw.asset } });
    const { start, runs } = await openRuns([clean.asset]);
    const { run, result } = await start();
    await until(async () => outcomes(await runs.get(run.id))["clean 2024-01-02"] === "written");
    expect(clean.calls).toEqual(["2024-01-02"]);
    slow.open();
    expect((await result).status).toBe("succeeded");
  });

  it("grows its plan once the table of keys is built", async () => {
    const keys = bronze("keys", { columns: { name: t.string() }, sql: "select unnest(['x', 'y']) as name" });
    const each = task("each", undefined, { partitions: fromTable({ column: "name", asset: keys, key: "name" }) });
    const { run } = await openRuns([each.asset]);
    expect(outcomes(await run())).toEqual({ keys: "written", "each x": "written", "each y": "written" });
  });

  it("shares a step with another run that wants it", async () => {
    const slow = gate();
    const shared = task("shared", ({ signal }) => slow.pass(signal), { write: "append" });
    const { start, log, lake } = await openRuns([shared.asset]);
    const first = await start({ refresh: true });
    await until(() => slow.waiting);
    const second = await start({ refresh: true });
    await until(async () => (await log(second.run.id)).includes("being built elsewhere"));
    slow.open();
    expect([await first.result, await second.result].map(outcomes)).toEqual([
      { shared: "written" },
      { shared: "skipped" },
    ]);
    expect(await lake.read(shared.asset)).toEqual(ids(1));
  });

  it("is listed with its steps and its log, while it goes on and afterwards", async () => {
    const slow = gate();
    const talker = task("talker", ({ log, signal }) => {
      log.warn("postgres://me:hunter22@db is slow");
      return slow.pass(signal);
    });
    const { start, run, runs, config, lake } = await openRuns([talker.asset]);
    const other = (await openRuns([talker.asset], { lake: config.lake })).runs;
    const started = await start();
    const { id } = started.run;
    const lines = [{ asset: "bronze.talker", level: "warn", message: "postgres://me:***@db is slow" }];
    await until(async () => (await other.logs(id)).length);
    expect(await other.list()).toMatchObject([{ id, status: "running", counts: { total: 1, ended: 0 } }]);
    await expect(other.retry(id, "test")).rejects.toMatchObject({ code: "USAGE" });
    slow.open();
    await started.result;
    expect((await run()).steps).toEqual([]);
    expect(await other.list()).toMatchObject([{ id, status: "succeeded", startedBy: "test" }]);
    expect((await other.get(id)).steps).toMatchObject([{ outcome: "written", rows: 1, attempts: 1 }]);
    expect(await other.logs(id)).toMatchObject(lines);
    expect(await cells(lake, "select message from system.logs")).toEqual([lines[0].message]);
    await expect(runs.get("../x")).rejects.toMatchObject({ code: "RUN_NOT_FOUND" });
  });
});

describeEachWay("control", (openRuns) => {
  it("retries with a delay that doubles, and no more often than it is told", async () => {
    const retries = { count: 2, delay: "100ms" };
    const times = [];
    const flaky = task("flaky", () => times.push(performance.now()) < 3 && fail(), { retries });
    const hopeless = task("hopeless", () => fail(), { retries });
    const { run, runs } = await openRuns([flaky.asset, hopeless.asset]);
    const result = await run();
    expect(outcomes(result)).toEqual({ flaky: "written", hopeless: "BODY_FAILED" });
    expect((await runs.get(result.id)).steps.map(({ attempts }) => attempts)).toEqual([3, 3]);
    expect(times[1] - times[0]).toBeGreaterThan(95);
    expect(times[2] - times[1]).toBeGreaterThan(195);
  });

  it("does not retry a failed check, a wrong value or a wrong query", async () => {
    const retries = { count: 3, delay: 1 };
    const { run, runs } = await openRuns([
      task("checked", undefined, { retries, checks: { big: { expect: "id > 9" } } }).asset,
      bronze("misfit", { columns: ID, retries, run: () => ids(1.5) }),
      bronze("typo", { columns: ID, retries, sql: "select nothing as id" }),
    ]);
    const result = await run();
    expect(outcomes(result)).toEqual({ checked: "CHECK_FAILED", misfit: "VALUE_INVALID", typo: "SQL_INVALID" });
    expect((await runs.get(result.id)).steps.map(({ attempts }) => attempts)).toEqual([1, 1, 1]);
  });

  it("times out a body and a query, and tries them again", async () => {
    const limits = { timeout: "300ms", retries: { count: 1, delay: 1 } };
    const { run, runs } = await openRuns([
      task("stuck", ({ signal }) => gate().pass(signal), limits).asset,
      bronze("endless", { columns: ID, ...limits, sql: "select max(range % 7)::int as id from range(1e15::bigint)" }),
    ]);
    const result = await run();
    expect(outcomes(result)).toEqual({ stuck: "TIMEOUT", endless: "TIMEOUT" });
    expect((await runs.get(result.id)).steps.map(({ attempts }) => attempts)).toEqual([2, 2]);
  });

  it("times out a body that runs again after losing the race to commit", async () => {
    const held = gate();
    const overtake = () => {
      held.open();
      return earlier;
    };
    const act = ({ signal }) => (racer.calls.length === 1 ? overtake() : gate().pass(signal));
    const racer = task("racer", act, { timeout: "3s", version: 2 });
    const { run, config } = await openRuns([racer.asset]);
    const rival = await openLake([task("racer", () => held.pass()).asset], { lake: config.lake });
    const earlier = rival.materialize();
    await until(() => held.waiting);
    expect(outcomes(await run())).toEqual({ racer: "TIMEOUT" });
    expect(racer.calls).toHaveLength(2);
  });

  it("holds a pool across runs and workers, without holding up other steps", async () => {
    const slow = gate();
    let most = 0;
    const visit = ({ signal }) => {
      most = Math.max(most, slow.waiting + 1);
      return slow.pass(signal);
    };
    const pooled = ["p", "q", "r"].map((name) => task(name, visit, { pool: "site", partitions: days() }).asset);
    const { start, run } = await openRuns([...pooled, task("free").asset], { pools: { site: { concurrency: 2 } } });
    const started = await Promise.all(["p", "q", "r"].map((name) => start({ select: `bronze.${name}` })));
    await until(() => slow.waiting >= 2);
    expect(outcomes(await run({ select: "bronze.free" }))).toEqual({ free: "written" });
    slow.open();
    for (const { result } of started) expect((await result).status).toBe("succeeded");
    expect(most).toBe(2);
  });

  it("is cancelled through its signal, and keeps what was committed", async () => {
    const slow = gate();
    const first = task("first");
    const second = task("second", ({ signal }) => slow.pass(signal), { deps: { first: first.asset }, retries: 5 });
    const { lake } = await openRuns([task("third", undefined, { deps: { second: second.asset } }).asset]);
    expect(await lake.materialize({ signal: AbortSignal.abort() })).toMatchObject({ status: "cancelled" });
    expect(first.calls).toEqual([]);

    const controller = new AbortController();
    const result = lake.materialize({ signal: controller.signal });
    await until(() => slow.waiting);
    controller.abort();
    expect((await result).status).toBe("cancelled");
    expect(outcomes(await result)).toEqual({ first: "written", second: "CANCELLED", third: "blocked" });
    slow.open();
    expect(outcomes(await lake.materialize())).toEqual({ second: "written", third: "written" });
  });

  it("is cancelled from another process, also while it waits to retry", async () => {
    const slow = gate();
    const assets = [
      task("held", ({ signal }) => slow.pass(signal)).asset,
      task("resting", () => fail(), { retries: { count: 1, delay: "1h" } }).asset,
    ];
    const { start, config, log } = await openRuns(assets);
    const other = await openRuns(assets, { lake: config.lake });
    const { run, result } = await start();
    await until(async () => slow.waiting && (await other.log(run.id)).includes("try 1 of 2 failed"));
    await other.runs.cancel(run.id);
    expect((await result).status).toBe("cancelled");
    expect(outcomes(await result)).toEqual({ held: "CANCELLED", resting: "BODY_FAILED" });
    expect([slow.waiting, await log(run.id)]).toEqual([0, expect.stringContaining("the source is down")]);
  });
});

describeEachWay("a backfill", (openRuns) => {
  const years = daily({ column: "day", start: "2018-01-01", end: "2023-12-31" });
  const pause = () => new Promise((resolve) => setTimeout(resolve, 100));

  it("of thousands of partitions lets a small run through, and tells the time left", async () => {
    const big = task("big", pause, { partitions: years });
    const small = task("small");
    const below = silver("below", { deps: { small: small.asset }, columns: ID, sql: "from small" });
    const { start, run, runs } = await openRuns([big.asset, below], { concurrency: 1 });
    const backfill = await start({ select: "bronze.big" });
    await until(() => big.calls.length);
    expect(outcomes(await run({ select: "silver.below" }))).toEqual({ small: "written", below: "written" });
    // Fewer than were queued ahead of it.
    expect(big.calls.length).toBeLessThan(256);

    await until(async () => (await runs.get(backfill.run.id)).etaMs);
    const { counts, etaMs } = await runs.get(backfill.run.id);
    expect(counts.total).toBe(2191);
    // Each step takes at least 100 ms, and at most two run at once.
    expect(etaMs).toBeGreaterThan((counts.total - counts.ended) * 45);
    backfill.run.cancel();
    expect((await backfill.result).status).toBe("cancelled");
  });

  it.each([
    ["the same command", {}, ({ run }) => run()],
    ["a retry, if it was forced", { force: true }, async ({ runs }, id) => (await runs.retry(id, "test")).result],
  ])("is resumed by %s", async (_, options, resume) => {
    const slow = gate();
    const hold = ({ partition, signal }) => partition.key > "2024-01-05" && slow.pass(signal);
    const big = task("big", hold, { partitions: days("2024-01-12"), write: "append" });
    const opened = await openRuns([big.asset]);
    const { run, result } = await opened.start(options);
    await until(async () => (await opened.runs.get(run.id)).counts.ended === 5);
    run.cancel();
    await result;
    slow.open();
    expect(Object.values(outcomes(await resume(opened, run.id)))).toEqual(Array(7).fill("written"));
    expect(await cells(opened.lake, "select count(*)::int from bronze.big group by day")).toEqual(Array(12).fill(1));
  });
});

describeEachWay("a body's progress", (openRuns) => {
  it("gives the step and the run a time left", async () => {
    const slow = gate();
    const counting = task("counting", async ({ progress, signal }) => {
      let done = 0;
      const timer = setInterval(() => progress({ done: ++done, total: 1_000_000, label: "pages" }), 50);
      await slow.pass(signal).finally(() => clearInterval(timer));
    });
    const { start, runs } = await openRuns([counting.asset]);
    const { run, result } = await start();
    await until(async () => (await runs.get(run.id)).etaMs);
    const { etaMs, steps } = await runs.get(run.id);
    expect(steps[0].progress).toMatchObject({ total: 1_000_000, label: "pages", etaMs });
    expect(etaMs).toBeGreaterThan(3_600_000);
    slow.open();
    await result;
  });
});
