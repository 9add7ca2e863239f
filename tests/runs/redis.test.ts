import { once } from "node:events";
import { createServer } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { days, ids } from "../support/projects.js";
import { startRedis } from "../support/redis.js";
import { gate, hasRedis, openRuns, outcomes, redisClient, startWorker, task, until } from "./support.js";

/** `first -> held -> last`, where `held` appends, and waits at a gate. */
function chain() {
  const slow = gate();
  const first = task("first");
  const held = task("held", ({ signal }) => slow.pass(signal), { deps: { first: first.asset }, write: "append" });
  const last = task("last", undefined, { deps: { held: held.asset } });
  return { slow, first, held, assets: [last.asset] };
}

describe.runIf(hasRedis)("a Redis that cannot be used", () => {
  async function expectRefusal(redis, code, words) {
    const source = task("source");
    const error = await (await openRuns([source.asset], { redis })).run().catch((thrown) => thrown);
    expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
    expect(`${error.message}${error.stack}`).not.toContain("hunter");
    expect(source.calls).toEqual([]);
  }

  it("is named, without its password, when it is down or the password is wrong", async () => {
    const redis = await startRedis();
    const { host } = new URL(redis.url);
    await expectRefusal(`redis://:hunter22@${host}`, "REDIS_UNREACHABLE", "WRONGPASS");
    await redis.stop();
    await expectRefusal(`redis://me:hunter22@${host}`, "REDIS_UNREACHABLE", `redis://${host} cannot be reached`);
    await expectRefusal(`redis://:hunter/22@${host}`, "CONFIG_INVALID", "URL-encoded");
  });

  it.each(["-@scripting", "-evalsha", "-xadd", "-rpoplpush", "-sadd"])(
    "fails the run with its reply if the ACL has %s, and the advised rules mend that",
    async (rule) => {
      const { url } = await startRedis();
      const admin = redisClient(url);
      await admin.acl("SETUSER", "etl", "on", ">hunter22", "~*", "&*", "+@all", rule);
      const redis = `redis://etl:hunter22@${new URL(url).host}`;
      const ran = await (await openRuns([task("source").asset], { redis })).run().catch((error) => ({ error }));
      const { code, message } = ran.error ?? ran.steps[0].error;
      expect(`${code} ${message}`).toMatch(/^REDIS_UNREACHABLE .*refused a command \(.*(NOPERM|ACL|can't run)/);
      await admin.acl("SETUSER", "etl", "resetkeys", "resetchannels", .../"(\+@all.*?)"/.exec(message)[1].split(" "));
      expect((await (await openRuns([task("source").asset], { redis })).run()).status).toBe("succeeded");
    },
    30_000,
  );

  it("is given up on when it never answers", async () => {
    const silent = createServer((socket) => socket.on("error", () => {})).listen(0, "127.0.0.1");
    await once(silent, "listening");
    onTestFinished(() => void silent.close());
    await expectRefusal(`redis://:hunter22@127.0.0.1:${silent.address().port}`, "REDIS_UNREACHABLE", "within 4 s");
  });
});

describe.runIf(hasRedis).each([0, 2])("a Redis that fails mid-run, with %i workers", (workers) => {
  it.each(["flushed", "restarted"])("lets the run go on when it is %s, and no row is doubled", async (fault) => {
    const redis = await startRedis();
    const { slow, first, held, assets } = chain();
    const waiting = task("waiting", ({ signal }) => slow.pass(signal), { partitions: days("2024-01-06") });
    const config = { redis: redis.url, workerTimeout: "3s", concurrency: 2 };
    const { start, run, lake } = await openRuns([...assets, waiting.asset], config, { workers });
    const chained = await start({ select: "silver.last" });
    await until(() => slow.waiting);
    const queued = await start({ select: "bronze.waiting" });
    await until(() => waiting.calls.length);
    if (fault === "flushed") await redisClient(redis.url).flushall();
    else await redis.stop().then(() => startRedis(redis.url));
    slow.open();
    expect([(await chained.result).status, (await queued.result).status]).toEqual(["succeeded", "succeeded"]);
    expect([first.calls.length, (await lake.read(held.asset)).length]).toEqual([1, 1]);
    expect((await run()).steps).toEqual([]);
  });
});

describe.runIf(hasRedis)("a Redis that stays away", () => {
  it("fails the run, and a forced retry leaves out the commit that it never heard of", async () => {
    const redis = await startRedis();
    const { slow, held, assets } = chain();
    const config = { redis: redis.url, workerTimeout: "3s" };
    const { start, run, runs, lake } = await openRuns(assets, config, { workers: 1 });
    const started = await start({ force: true });
    await until(() => slow.waiting);
    await redis.stop();
    slow.open();
    await until(() => started.run.waiting?.includes("is not answering"));
    const result = await started.result;
    expect(result.status).toBe("failed");
    expect(outcomes(result)).toEqual({ first: "written", held: "REDIS_UNREACHABLE", last: "blocked" });

    await until(async () => (await lake.plan()).steps.length === 1);
    await startRedis(redis.url);
    expect(outcomes(await (await runs.retry(result.id, "test")).result)).toEqual({ last: "written" });
    expect(await lake.read(held.asset)).toEqual(ids(1));
    expect((await run()).steps).toEqual([]);
  });
});

describe.runIf(hasRedis)("one Redis", () => {
  it("keeps two projects apart, though their code is the same", async () => {
    const { url } = await startRedis();
    const source = task("source");
    const staffed = await openRuns([source.asset], { redis: url }, { workers: 1 });
    const bare = await openRuns([source.asset], { redis: url }, { work: "none" });
    const { run, result } = await bare.start();
    await until(() => run.waiting?.includes("no worker is alive"));
    expect((await staffed.run()).status).toBe("succeeded");
    expect(await bare.workspace.queueStats()).toEqual({ depth: 1, workers: 0 });
    expect(await staffed.workspace.queueStats()).toEqual({ depth: 0, workers: 1 });
    expect(source.calls).toHaveLength(1);

    await startWorker(bare.config);
    expect((await result).status).toBe("succeeded");
    expect(staffed.workers[0].results).toHaveLength(1);
  });

  it("gives no step to a worker of other code, and says so", async () => {
    const { url } = await startRedis();
    const [older, newer] = [1, 2].map((version) => task("source", undefined, { version }));
    const { start, config, runs } = await openRuns([newer.asset], { redis: url }, { work: "none" });
    await startWorker({ ...config, assets: [older.asset] });
    const { run, result } = await start();
    await until(() => run.waiting);
    expect(await runs.get(run.id)).toMatchObject({ status: "queued", waiting: expect.stringContaining("differs") });
    await startWorker(config);
    expect((await result).status).toBe("succeeded");
    expect([older.calls.length, newer.calls.length]).toEqual([0, 1]);
  });

  it("keeps nothing of runs that are over", async () => {
    const { url } = await startRedis();
    const slow = gate();
    const many = task("many", undefined, { partitions: days("2024-01-08"), pool: "site" });
    const assets = [many.asset, task("held", ({ signal }) => slow.pass(signal)).asset];
    const config = { redis: url, workerTimeout: "3s", pools: { site: { concurrency: 4 } } };
    const { start, run, close } = await openRuns(assets, config, { workers: 2 });
    const client = redisClient(url);
    for (let count = 0; count < 4; count++) await run({ select: "bronze.many", force: true });
    const cancelled = await start();
    await until(() => slow.waiting);
    cancelled.run.cancel();
    await cancelled.result;
    await close();
    // What has a time to live goes by itself.
    const lasting = [];
    for (const key of await client.keys("*")) if ((await client.pttl(key)) === -1) lasting.push(key);
    expect(lasting).toEqual([]);
  });
});

it.runIf(hasRedis)("a worker removes a key that was written after its queue was deleted", async () => {
  const { url } = await startRedis();
  const client = redisClient(url);
  await openRuns([task("source").asset], { redis: url, workerTimeout: "1s" }, { workers: 1 });
  const [workers] = await client.keys("medallion:*:workers");
  const stray = workers.replace(/workers$/, "bull:20240131T050000123-9f3a1c:events");
  await client.xadd(stray, "*", "event", "resumed");
  await until(async () => (await client.exists(stray)) === 0);
  expect(await client.keys("*:bull:*")).toEqual([]);
});
