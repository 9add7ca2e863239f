// Medallion through its public API, with the ledger, the checks, the cut-off and the run history all on.
import { availableParallelism } from "node:os";
import { type MaterializeOptions, open } from "medallion";
import { COMMITS_IN_A_RUN, givenTask, timed } from "../workloads.js";
import config from "./medallion.config.js";

const { workload, phase, size } = givenTask();
const lake = await open(config);

async function materialize(options?: MaterializeOptions): Promise<void> {
  const run = await lake.materialize(options);
  if (run.status !== "succeeded" || run.steps.length === 0)
    throw new Error(JSON.stringify(run.steps.find(({ error }) => error) ?? run));
}

// Start-up, for every contender, includes loading its libraries and starting its engine.
await lake.check({ select: config.assets.flatMap((asset) => ("key" in asset ? asset.key : [])) }).catch(() => {});
await lake.query("select 1");
if (process.env.REDIS_URL) await import("bullmq");

if (workload === "pythonFilter" && phase === "measure") await materialize({ select: "silver.warm_up" });

if (workload === "pythonBackfill" && phase === "measure") {
  await timed(materialize);
  const [{ starts } = {}] = await lake.query("select count(distinct pid) as starts from silver.events");
  await lake.close();
  if (Number(starts) > Math.max(4, availableParallelism()))
    throw new Error(`Python was started ${starts} times, which is more than the steps that run at once.`);
} else if (workload !== "commits") await timed(() => materialize().then(lake.close));
else if (phase === "measure")
  await timed(() =>
    lake
      .status()
      .then(() => lake.query("select * from bronze.log"))
      .then(lake.close),
  );
else {
  await timed(async () => {
    for (let n = 1; n <= size / COMMITS_IN_A_RUN; n++) await materialize({ params: { n } });
    await lake.close();
  });
}
