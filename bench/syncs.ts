// `npx jiti bench/syncs.ts`: the time of a small run. Run it again under `eatmydata`, which skips syncs, for their cost.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { bronze, open, t } from "medallion";

const RUNS = 15;

console.log(`${availableParallelism()} cores, load ${loadavg()[0]?.toFixed(1)}`);
for (const files of [1, 100]) {
  const events = bronze("events", {
    columns: { id: t.bigint(), part: t.bigint() },
    partitionBy: ["part"],
    write: "append",
    sql: `select range as id, range % ${files} as part from range(1000)`,
  });
  const folder = mkdtempSync(join(tmpdir(), "medallion-bench-"));
  const lake = await open({ lake: folder, assets: [events] });
  const times: number[] = [];
  for (let run = 0; run < RUNS; run++) {
    const began = performance.now();
    const { status, steps } = await lake.materialize({ force: true });
    if (status !== "succeeded") throw new Error(JSON.stringify(steps));
    times.push(Math.round(performance.now() - began));
  }
  await lake.close();
  rmSync(folder, { recursive: true });
  console.log(`A run of one step that writes ${files} files: ${times.toSorted((a, b) => a - b)[RUNS >> 1]} ms`);
}
