import { describe, expect, it } from "vitest";
import { nextTick } from "../../runtime/define/cron.js";
import { isRunning, THIS_PROCESS } from "../../runtime/process-identity.js";
import {
  describeEachWay,
  gate,
  hasRedis,
  moveClock,
  openRuns,
  outcomes,
  redisClient,
  task,
  until,
} from "../runs/support.js";
import { feed, ids } from "../support/projects.js";
import { startRedis } from "../support/redis.js";

const NEW_YORK = "America/New_York";
const daily = (cron = "0 6 * * *", timezone = "UTC") => ({ schedules: { daily: { cron, timezone } } });
const stateOf = async ({ schedules }) => (await schedules.list())[0];

/** Resolves once the server's schedule is on record, which a pause that is lifted ensures. */
async function serve(opened) {
  const { lastTick, name } = await stateOf(opened);
  if (!lastTick) for (const paused of [true, false]) await opened.schedules.setPaused(name, paused);
  await opened.workspace.startServices();
  return opened;
}

/** Moves the clock, and waits until the next tick is `next` and the last run is over. */
async function advance(server, time, next) {
  moveClock(time);
  await until(async () => {
    const { nextTick, lastRun } = await stateOf(server);
    return Date.parse(nextTick) === Date.parse(next) && lastRun?.steps !== null;
  });
}

describeEachWay(
  "a schedule",
  (openRuns) => {
    it("refreshes its selection at each tick, once for three servers", async () => {
      moveClock("2024-05-01T05:00Z");
      const [source, other] = [task("source"), task("other")];
      const below = task("below", undefined, { deps: { source: source.asset } });
      const assets = [below.asset, other.asset];
      const schedules = { daily: { cron: "0 6 * * *", select: "silver.below" } };
      const first = await serve(await openRuns(assets, { schedules }));
      for (const _ of [2, 3]) await serve(await openRuns(assets, first.config));
      await advance(first, "2024-05-01T06:00Z", "2024-05-02T06:00Z");
      await advance(first, "2024-05-02T06:00Z", "2024-05-03T06:00Z");
      expect([source, below, other].map(({ calls }) => calls.length)).toEqual([2, 2, 0]);
      expect(await first.runs.list()).toMatchObject(
        Array(2).fill({ startedBy: "schedule:daily", status: "succeeded" }),
      );
    });

    it("does not pile a tick onto its own unfinished run", async () => {
      moveClock("2024-05-01T05:00Z");
      const slow = gate();
      const source = task("source", ({ signal }) => slow.pass(signal));
      const server = await serve(await openRuns([source.asset], daily("0 * * * *")));
      const second = await serve(await openRuns([source.asset], server.config));
      moveClock("2024-05-01T06:00Z");
      await until(() => slow.waiting);
      moveClock("2024-05-01T07:00Z");
      await until(async () => (await stateOf(server)).nextTick === "2024-05-01T08:00:00.000Z");
      await expect(second.schedules.runNow("daily", "test")).rejects.toThrow("is still on run");
      slow.open();
      await advance(server, "2024-05-01T07:30Z", "2024-05-01T08:00Z");
      expect(await server.runs.list()).toHaveLength(1);
      await advance(server, "2024-05-01T08:00Z", "2024-05-01T09:00Z");
      expect(source.calls).toHaveLength(2);
    });

    it("takes up a tick that a stopping server cut short, for what is left of it", async () => {
      moveClock("2024-05-01T05:00Z");
      const slow = gate();
      const source = task("source", undefined, { write: "append" });
      const below = task("below", ({ signal }) => slow.pass(signal), { deps: { source: source.asset } });
      const first = await serve(await openRuns([below.asset], daily()));
      moveClock("2024-05-01T06:00Z");
      await until(() => slow.waiting);
      await first.close();
      slow.open();
      const second = await serve(await openRuns([below.asset], first.config));
      await until(async () => (await stateOf(second)).lastRun.status === "succeeded");
      expect(outcomes(await second.runs.get((await stateOf(second)).lastRun.id))).toEqual({ below: "written" });
      expect(await second.lake.read(source.asset)).toEqual(ids(1));
    });

    it("with every, builds only what has become stale", async () => {
      moveClock("2024-05-01T05:00Z");
      const [changing, still] = [feed("changing", ids(1)), task("still")];
      const server = await openRuns([changing.asset, still.asset], { schedules: { often: { every: "5m" } } });
      await server.workspace.startServices();
      const tick = async (time) => {
        moveClock(time);
        return until(async () => {
          const { lastTick, lastRun } = await stateOf(server);
          return Date.parse(lastTick) >= Date.parse(time) - 60_000 && lastRun.steps !== null && lastRun;
        });
      };
      expect(await tick("2024-05-01T05:00:30Z")).toMatchObject({ status: "succeeded", steps: 2 });
      expect(await tick("2024-05-01T05:10Z")).toMatchObject({ status: "succeeded", steps: 0 });
      changing.rows = ids(2);
      expect(await tick("2024-05-01T05:20Z")).toMatchObject({ status: "succeeded", steps: 1 });
      expect(await server.runs.list()).toHaveLength(2);
    });
  },
  ["in process", "on Redis"],
);

describe("a schedule's clock", () => {
  it("fires once in the hour that daylight saving skips", async () => {
    moveClock("2024-03-10T05:00Z");
    const source = task("source");
    const server = await serve(await openRuns([source.asset], daily("30 2 * * *", NEW_YORK)));
    expect((await stateOf(server)).nextTick).toBe("2024-03-10T07:30:00.000Z");
    await advance(server, "2024-03-10T07:30Z", "2024-03-11T06:30Z");
    expect(source.calls).toHaveLength(1);
  });

  it("fires once in the hour that it repeats, though the server restarts within it", async () => {
    moveClock("2024-11-03T04:00Z");
    const source = task("source");
    const first = await serve(await openRuns([source.asset], daily("30 1 * * *", NEW_YORK)));
    await advance(first, "2024-11-03T05:30Z", "2024-11-04T06:30Z");
    await first.close();
    moveClock("2024-11-03T06:30Z");
    const second = await serve(await openRuns([source.asset], first.config));
    second.schedules.poll();
    await second.schedules.stop();
    expect(source.calls).toHaveLength(1);
  });

  it.each([
    ["0 * * * *", NEW_YORK, "2024-11-03T04:30Z", ["05:00", "06:00", "07:00"]],
    ["0 * * * *", NEW_YORK, "2024-03-10T05:30Z", ["06:00", "07:00", "08:00"]],
    ["0,30 1,2 * * *", NEW_YORK, "2024-11-03T04:30Z", ["05:00", "05:30", "07:00", "07:30"]],
    ["0 2,3 * * *", NEW_YORK, "2024-03-10T05:30Z", ["07:00", "06:00"]],
    ["0 0 * * *", "America/Sao_Paulo", "2018-11-03T12:00Z", ["03:00", "02:00"]],
    ["15 2 * * *", "Australia/Lord_Howe", "2024-10-05T00:00Z", ["15:45", "15:15"]],
  ])("ticks %s in %s after %s at %s UTC", (cron, timezone, after, expected) => {
    let time = Date.parse(after);
    const ticks = expected.map(() => {
      time = nextTick(cron, timezone, time);
      return new Date(time).toISOString().slice(11, 16);
    });
    expect(ticks).toEqual(expected);
  });

  it("fires nothing while it is paused, and does not make up for that", async () => {
    moveClock("2024-05-01T05:00Z");
    const source = task("source");
    const server = await serve(await openRuns([source.asset], daily()));
    await server.schedules.setPaused("daily", true);
    moveClock("2024-05-03T07:00Z");
    const second = await openRuns([source.asset], server.config);
    second.schedules.poll();
    await second.schedules.stop();
    expect(await stateOf(second)).toMatchObject({ paused: true, nextTick: null, lastTick: null });
    await second.schedules.setPaused("daily", false);
    expect(await stateOf(second)).toMatchObject({ paused: false, nextTick: "2024-05-04T06:00:00.000Z" });
    await advance(server, "2024-05-04T06:00Z", "2024-05-05T06:00Z");
    expect(source.calls).toHaveLength(1);
    await expect(second.schedules.setPaused("dayly", true)).rejects.toMatchObject({ code: "UNKNOWN_SCHEDULE" });
  });

  it("is refused at the start if it could never run", async () => {
    const open = (schedule) => openRuns([task("source").asset], { schedules: { daily: schedule } });
    for (const schedule of [{ cron: "0 0 30 2 *" }, { cron: "6 am" }, { every: "5m", cron: "0 6 * * *" }, {}])
      await expect(open(schedule)).rejects.toMatchObject({ code: "CONFIG_INVALID" });
    const { workspace } = await open({ every: "5m", select: "bronze.sauce" });
    await expect(workspace.startServices()).rejects.toMatchObject({ code: "UNKNOWN_ASSET" });
  });

  it.runIf(process.platform === "linux")("does not wait for a dead server whose process id is in use again", () => {
    expect(isRunning(THIS_PROCESS)).toBe(true);
    expect(isRunning({ ...THIS_PROCESS, pid: process.ppid })).toBe(false);
  });
});

describe.runIf(hasRedis)("a schedule on a Redis that fails", () => {
  it("fires once on start-up for all the ticks that it missed, and a wipe changes nothing", async () => {
    moveClock("2024-05-01T05:00Z");
    const { url } = await startRedis();
    const source = task("source");
    const first = await serve(await openRuns([source.asset], { ...daily(), redis: url }));
    await advance(first, "2024-05-01T06:00Z", "2024-05-02T06:00Z");
    await first.close();
    for (const time of ["2024-05-09T12:00Z", "2024-05-09T13:00Z"]) {
      await redisClient(url).flushall();
      moveClock(time);
      const { schedules, close } = await openRuns([source.asset], first.config);
      schedules.poll();
      await schedules.stop();
      await close();
      expect(source.calls).toHaveLength(2);
    }
  });

  it("takes up an interrupted tick once Redis is back, without fetching its sources twice", async () => {
    moveClock("2024-05-01T05:00Z");
    const redis = await startRedis();
    const slow = gate();
    const source = task("source", undefined, { write: "append" });
    const below = task("below", ({ signal }) => slow.pass(signal), { deps: { source: source.asset } });
    const first = await serve(await openRuns([below.asset], { ...daily(), redis: redis.url }));
    moveClock("2024-05-01T06:00Z");
    await until(() => slow.waiting);
    await first.close();
    slow.open();
    const look = async () => {
      const server = await openRuns([below.asset], first.config);
      server.schedules.poll();
      await server.schedules.stop();
      return (await stateOf(server)).lastRun;
    };
    await redis.stop();
    expect(await look()).toMatchObject({ status: "cancelled", steps: 0 });
    await startRedis(redis.url);
    expect(await look()).toMatchObject({ status: "succeeded", steps: 1 });
    expect(source.calls).toHaveLength(1);
  });
});
