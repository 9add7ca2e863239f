import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { demoSandbox } from "../support/demo.js";
import { hasRedis, redisClient } from "./support.js";

const SMALL = ["bronze.breweries", "--param", "total_pages=1"];

describe("npm start", () => {
  it.runIf(hasRedis)("runs on a private Redis, which it stops", async () => {
    const demo = demoSandbox();
    const running = await demo.startAndStay(...SMALL);
    const note = readdirSync(demo.home, { recursive: true }).find((path) => /running.\d+\.json$/.test(path));
    const url = JSON.parse(readFileSync(join(demo.home, note), "utf8")).env.REDIS_URL;
    const client = redisClient(url);
    // BullMQ does its work in scripts.
    await vi.waitUntil(async () => (await client.info("commandstats")).includes("cmdstat_eval"), { timeout: 150_000 });
    const pid = Number(/process_id:(\d+)/.exec(await client.info("server"))[1]);

    const { status, output } = await running.stop("SIGINT");
    expect(status).toBe(0);
    expect(output).not.toContain(new URL(url).password);
    expect(() => process.kill(pid, 0)).toThrow("ESRCH");
  });

  it("goes on in process where there is no redis-server", async () => {
    const demo = demoSandbox();
    vi.stubEnv("PATH", demo.home);
    onTestFinished(() => void vi.unstubAllEnvs());
    const { status, output } = await demo.startOnce(...SMALL);
    expect(output).toContain("steps run in process");
    expect(status).toBe(0);
    expect(demo.dataFiles("lake")).toHaveLength(1);
  });
});
