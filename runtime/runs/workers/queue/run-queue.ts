import { Queue } from "bullmq";
import type { Job } from "../job.js";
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

/** Of two processes that delete one queue at once, one may be refused. What that leaves, `deleteOrphanedQueues` finds. */
async function deleteRuns(broker: Broker, runs: Iterable<string>): Promise<void> {
  for (const run of runs) await deleteRun(broker, run).catch(() => {});
}

/** Any late command writes a key of a deleted queue again, and by then nothing names its run. So this goes by the keys. */
export async function deleteOrphanedQueues(broker: Broker): Promise<void> {
  const prefix = `${queuePrefix(broker)}:`;
  const runs = new Set<string>();
  for await (const keys of broker.redis.scanStream({ match: `${prefix}*`, count: 1000 })) {
    for (const key of keys as string[]) runs.add(key.slice(prefix.length).split(":")[0] as string);
  }
  // Asked after the keys, since a run announces itself before it writes any.
  for (const run of (await runsOn(broker).list()).alive.keys()) runs.delete(run);
  await deleteRuns(broker, runs);
}

/** Removes what killed processes left behind. One that was only frozen writes it all again when it wakes. */
export async function removeDeadProcesses(broker: Broker): Promise<void> {
  await deleteRuns(broker, (await runsOn(broker).list()).dead);
  for (const worker of (await workersOn(broker).list()).dead) await workersOn(broker).withdraw(worker);
}
