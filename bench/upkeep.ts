// `npm run bench:upkeep`: whether the cost of `added()` follows the new rows, and what optimize and vacuum take.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { type Asset, added, bronze, type Lake, open, silver, t } from "medallion";

const NEW_ROWS = 1000;
const RUNS = 7;
const SMALL_FILES = 300;

const columns = { id: t.bigint(), amount: t.double() };
const events = bronze("events", {
  columns,
  params: { rows: t.int().default(NEW_ROWS) },
  write: "append",
  sql: "select range as id, random() as amount from range($rows)",
});
const kept = silver("kept", { deps: { events: added(events) }, columns, write: "append", sql: "from events" });

async function withLake(assets: Asset[], work: (lake: Lake) => Promise<void>): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "medallion-bench-"));
  const lake = await open({ lake: folder, assets });
  try {
    await work(lake);
  } finally {
    await lake.close();
    rmSync(folder, { recursive: true });
  }
}

async function build(lake: Lake, options: Parameters<Lake["materialize"]>[0]): Promise<void> {
  const { status, steps } = await lake.materialize(options);
  if (status !== "succeeded") throw new Error(JSON.stringify(steps));
}

async function timed(work: () => Promise<unknown>): Promise<{ wall: number; cpu: number }> {
  const [began, used] = [performance.now(), process.cpuUsage()];
  await work();
  const { user, system } = process.cpuUsage(used);
  return { wall: Math.round(performance.now() - began), cpu: Math.round((user + system) / 1000) };
}

const median = (values: number[]): number | undefined => values.toSorted((a, b) => a - b)[values.length >> 1];

console.log(`${availableParallelism()} cores, load ${loadavg()[0]?.toFixed(1)}`);
for (const rows of [10_000, 20_000_000]) {
  await withLake([kept], async (lake) => {
    await build(lake, { params: { rows } });
    const times = [];
    for (let run = 0; run < RUNS; run++) {
      await build(lake, { select: events.key, force: true });
      times.push(await timed(() => build(lake, {})));
    }
    const [wall, cpu] = [median(times.map((each) => each.wall)), median(times.map((each) => each.cpu))];
    console.log(`added(): ${NEW_ROWS} new rows on ${rows}: ${wall} ms, ${cpu} ms of CPU`);
  });
}
await withLake([events], async (lake) => {
  for (let run = 0; run < SMALL_FILES; run++) await build(lake, { force: true });
  const tasks = { optimize: () => lake.optimize(), vacuum: () => lake.vacuum({ retention: 0, force: true }) };
  for (const [name, task] of Object.entries(tasks)) {
    const { wall, cpu } = await timed(task);
    console.log(`${name} after ${SMALL_FILES} runs: ${wall} ms, ${cpu} ms of CPU`);
  }
});
