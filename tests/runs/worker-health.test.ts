import { expect, it } from "vitest";
import { startRedis } from "../support/redis.js";
import { projectOnDisk } from "./project.js";
import { hasRedis, until } from "./support.js";

it.runIf(hasRedis)("a worker is healthy while Redis hears from it, and again when Redis is back", async () => {
  const project = await projectOnDisk('bronze("one", { columns, sql: "select 1 as id" })', { redis: false });
  const redis = await startRedis();
  project.env.REDIS_URL = redis.url;
  const worker = await project.ready(project.start("worker", "--port", "0"), "is ready");
  const url = new URL(/http:\S+/.exec(worker.printed)?.[0] as string);
  const becomes = (status: number) => until(async () => (await fetch(url)).status === status);
  await becomes(200);
  expect([url.hostname, (await fetch(new URL("/api/status", url))).status]).toEqual(["127.0.0.1", 404]);
  expect(await project.json("worker", "--port", url.port)).toMatchObject({ exit: 2, error: { code: "LISTEN_FAILED" } });
  expect(await project.json("worker", "--host", "127.0.0.1")).toMatchObject({ exit: 2, error: { code: "USAGE" } });

  await redis.stop();
  await becomes(503);
  await startRedis(redis.url);
  await becomes(200);
});
