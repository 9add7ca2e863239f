// Medallion through its public API, with the ledger, the checks, the cut-off and the run history all on.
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

if (workload !== "commits") await timed(() => materialize().then(lake.close));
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
