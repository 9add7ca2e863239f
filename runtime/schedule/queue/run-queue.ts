import { Queue } from "bullmq";
import type { Job } from "../work/job.js";
import type { Broker } from "./broker.js";
import { queuePrefix, runsOn, workersOn } from "./protocol.js";

export function openQueue(broker: Broker, run: string): Queue<Job> {
  const queue = new Queue<Job>(run, {
    connection: broker.redis,
    prefix: queuePrefix(broker),
    skipMetasUpdate: true,
    skipVersionCheck: true,
    defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
  });
  queue.on("error", () => {});
  return queue;
}

export async function deleteRun(broker: Broker, run: string, queue = openQueue(broker, run)): Promise<void> {
  try {
    await queue.obliterate({ force: true });
    await runsOn(broker).withdraw(run);
  } finally {
    await queue.close();
  }
}

/** Removes what killed processes left behind. One that was only frozen writes it all again when it wakes. */
export async function sweepDead(broker: Broker): Promise<void> {
  for (const run of (await runsOn(broker).list()).dead) await deleteRun(broker, run);
  for (const worker of (await workersOn(broker).list()).dead) await workersOn(broker).withdraw(worker);
}
