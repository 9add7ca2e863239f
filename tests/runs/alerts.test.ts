import { describe, expect, it } from "vitest";
import { localServer } from "../support/local-server.js";
import { days, feed, ids } from "../support/projects.js";
import { fail, gate, moveClock, openRuns, task, until } from "./support.js";

/** A hook and a webhook, which answers with `status`. */
async function listeners() {
  const self = { status: 200, heard: [], texts: () => [], alerts: {} };
  const server = await localServer((_, response) => response.writeHead(self.status).end());
  self.texts = () => server.requests.map(({ body }) => JSON.parse(body));
  self.alerts = { webhook: `${server.url}/hook`, onAlert: (alert) => self.heard.push(alert) };
  return self;
}

describe("alerts", () => {
  it("tell of a failed run once, as Slack takes it, and again only after it was mended", async () => {
    const { alerts, heard, texts } = await listeners();
    let broken = true;
    const source = task("source", () => broken && fail("<!channel> & postgres://me:hunter22@db"), {
      partitions: days(),
    });
    const { run, config } = await openRuns([source.asset], { alerts });
    const other = await openRuns([source.asset], config);
    const { id } = await run();
    await Promise.all([run(), other.run()]);
    const tail = "postgres://me:***@db (3 steps failed)";
    expect(heard).toEqual([
      {
        kind: "run_failed",
        run: id,
        assets: ["bronze.source"],
        message: `Run ${id} failed: bronze.source: <!channel> & ${tail}`,
      },
    ]);
    expect(texts()).toEqual([{ text: `Run ${id} failed: bronze.source: &lt;!channel&gt; &amp; ${tail}` }]);

    broken = false;
    await run();
    broken = true;
    await Promise.all([run({ refresh: true }), other.run({ refresh: true })]);
    expect([heard.length, texts().length]).toEqual([2, 2]);
  });

  it("wait as long as the webhook's Retry-After asks", async () => {
    const { url, requests } = await localServer(({ number }, response) =>
      response.writeHead(number === 1 ? 429 : 200, { "retry-after": "1.2" }).end(),
    );
    await (await openRuns([task("source", () => fail()).asset], { alerts: { webhook: url } })).run();
    expect(requests).toHaveLength(2);
    expect(requests[1].at - requests[0].at).toBeGreaterThan(1100);
  });

  it("take an incident to be over when its cause is undone, though no step runs", async () => {
    const { alerts, heard } = await listeners();
    const source = feed("source", ids(1), { checks: { positive: { expect: "id > 0" } } });
    const { run } = await openRuns([source.asset], { alerts });
    for (const id of [1, -1, -2, 1, -3]) {
      source.rows = ids(id);
      await run();
    }
    expect(heard.map(({ kind }) => kind)).toEqual(["run_failed", "check_failed", "run_failed", "check_failed"]);
  });

  it("are sent once for a source that cannot be refreshed, however often it is tried again", async () => {
    const { alerts, heard } = await listeners();
    const source = task("source", () => source.calls.length > 1 && fail());
    const { run } = await openRuns([source.asset], { alerts });
    for (const refresh of [false, true, false, true]) await run({ refresh });
    expect([source.calls.length, heard.length]).toEqual([4, 1]);
  });

  it("tell of a check that only warns, once for as long as it fails", async () => {
    const { alerts, heard } = await listeners();
    const source = feed("source", [], { checks: { positive: { expect: "id > 0", otherwise: "warn" } } });
    const { run } = await openRuns([source.asset], { alerts });
    const counts = [];
    for (const id of [-1, -1, -2, 1, -3]) {
      source.rows = ids(id);
      expect((await run()).status).toBe("succeeded");
      counts.push(heard.length);
    }
    expect(counts).toEqual([1, 1, 1, 1, 2]);
    expect(heard[0]).toMatchObject({ kind: "check_failed", check: "positive", assets: ["bronze.source"] });
  });

  it("tell of a late asset once, for any number of servers", async () => {
    moveClock("2024-05-01T00:00Z");
    const { alerts, heard, texts } = await listeners();
    const assets = [task("source", undefined, { freshness: { maxAge: "1d" } }).asset];
    const { run, config } = await openRuns(assets, { alerts });
    const watch = async (time) => {
      moveClock(time);
      const servers = [await openRuns(assets, config), await openRuns(assets, config)];
      await Promise.all(servers.map(({ workspace, close }) => workspace.startServices().then(close)));
      return heard.length;
    };
    await run();
    expect([await watch("2024-05-01T12:00Z"), await watch("2024-05-03"), await watch("2024-05-04")]).toEqual([0, 1, 1]);
    expect(heard[0]).toMatchObject({ kind: "asset_late", assets: ["bronze.source"] });
    expect(texts()).toEqual([{ text: expect.stringContaining("bronze.source is late: it was due at 2024-05-02") }]);
    // No server is watching between the build and the next deadline.
    await run();
    expect(await watch("2024-05-06")).toBe(2);
  });

  it("try a webhook again that was down, without repeating the hook", async () => {
    const told = await listeners();
    const { run } = await openRuns([task("source", () => fail()).asset], { alerts: told.alerts });
    const counts = [];
    for (const status of [503, 200, 200]) {
      told.status = status;
      await run();
      counts.push(told.texts().length);
    }
    expect([counts, told.heard.length]).toEqual([[3, 4, 4], 1]);
  });

  it("do not fail a run when the hook throws, and say nothing of a cancelled one", async () => {
    const slow = gate();
    const heard = [];
    const onAlert = (alert) => heard.push(alert.kind) && fail("the pager is down");
    const warned = task("warned", undefined, { checks: { big: { expect: "id > 9", otherwise: "warn" } } });
    const held = task("held", ({ signal }) => slow.pass(signal));
    const { run, start } = await openRuns([warned.asset, held.asset], { alerts: { onAlert } });
    expect((await run({ select: "bronze.warned" })).status).toBe("succeeded");
    const started = await start();
    await until(() => slow.waiting);
    started.run.cancel();
    await started.result;
    expect(heard).toEqual(["check_failed"]);
  });
});
