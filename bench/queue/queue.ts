// `npm run bench:queue`: what BullMQ adds to a step. A refresh of the chain finds its first link unchanged, so each
// later step only reads the ledger and is skipped. The time from one step's end to the next is taken each way.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findRedis, startPrivateRedis } from "../../demo/private-redis.js";
import { openWorkspace } from "../../runtime/cli/open-workspace.js";
import { packageRoot } from "../../runtime/package-root.js";
import { Command } from "../command.js";

const RUNS = 5;
const TARGET_MS = 10;

const program = findRedis();
if (!program) throw new Error("This benchmark needs redis-server on the PATH.");
const config = join(packageRoot(), "bench/queue/medallion.config.ts");
const lake = mkdtempSync(join(tmpdir(), "medallion-bench-"));

/** Milliseconds for each step, in order of size. A first run warms up, and is not counted. */
async function measure(redis: string, worker: boolean): Promise<number[]> {
  process.env.REDIS_URL = redis;
  const workspace = await openWorkspace({ config, lake, worker });
  const gaps: number[] = [];
  for (let count = 0; count <= RUNS; count++) {
    const ends: number[] = [];
    const stopListening = workspace.onRunEvent((_, { type }) => type === "ended" && ends.push(performance.now()));
    const { status } = await (await workspace.start({ refresh: true }, { startedBy: "bench" })).result;
    stopListening();
    if (status !== "succeeded") throw new Error(`A run ${status}.`);
    if (count > 0) gaps.push(...ends.slice(1).map((end, index) => end - (ends[index] as number)));
  }
  await workspace.close();
  return gaps.sort((a, b) => a - b);
}

const at = (sorted: readonly number[], share: number): number => sorted[Math.floor(sorted.length * share)] as number;

const redis = await startPrivateRedis(program);
let worker: Command | undefined;
try {
  const direct = await measure("", true);
  const own = await measure(redis.url, true);
  worker = new Command(["--config", config, "--lake", lake, "worker"], { env: { REDIS_URL: redis.url } });
  while (!worker.printed.includes("is ready")) {
    if (worker.isOver) throw new Error(worker.printed);
    await sleep(50);
  }
  const remote = await measure(redis.url, false);

  console.log(`${direct.length} steps each way, on ${availableParallelism()} cores at load ${loadavg()[0]}. In ms:`);
  const ways = { "in process": direct, "BullMQ, by materialize itself": own, "BullMQ, by a worker": remote };
  const rows = Object.entries(ways).map(([way, gaps]) => {
    const figures = { median: at(gaps, 0.5), p95: at(gaps, 0.95), added: at(gaps, 0.5) - at(direct, 0.5) };
    if (figures.added >= TARGET_MS) process.exitCode = 1;
    return [way, Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, Number(value.toFixed(2))]))];
  });
  console.table(Object.fromEntries(rows));
  console.log(`The queue adds ${process.exitCode ? "more" : "less"} than the ${TARGET_MS} ms allowed.`);
} finally {
  await worker?.kill();
  await redis.stop();
  rmSync(lake, { recursive: true, force: true });
}
