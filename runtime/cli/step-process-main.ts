// The child's side of `StepProcess`.
import { parseArgs } from "node:util";
import { Worker } from "node:worker_threads";
import { MedallionError, toMedallionError } from "../errors.js";
import { settledWithin } from "../project/abort.js";
import { InProcessRunner } from "../runs/workers/in-process-runner.js";
import { projectCode } from "../runs/workers/job.js";
import type { FromStepProcess, ToStepProcess } from "../runs/workers/step-process.js";
import { openProject } from "./open-workspace.js";
import { redactOutput } from "./service-process.js";
import { watchForStalls } from "./stall-watch.js";

const WIND_DOWN_MS = 3000;

const send = (message: FromStepProcess): void => void process.send?.(message, undefined, {}, () => {});

redactOutput();
// A terminal tells the whole group to stop. The parent decides what becomes of the steps, and then lets go.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
const orphaned = new Promise<void>((resolve) => (process.connected ? process.once("disconnect", resolve) : resolve()));

// A body in a busy loop never hears that its parent has gone, so a thread of its own ends it.
const WATCHDOG = `
const { parent, grace } = require("node:worker_threads").workerData;
setInterval(() => process.ppid !== parent && setTimeout(() => process.kill(process.pid, "SIGKILL"), grace), 500);`;
new Worker(WATCHDOG, { eval: true, workerData: { parent: process.ppid, grace: WIND_DOWN_MS + 1000 } }).unref();

try {
  const project = await openProject(
    parseArgs({ options: { config: { type: "string" }, lake: { type: "string" }, branch: { type: "string" } } }).values,
  );
  watchForStalls(project.observeTimeoutMs);
  const runner = new InProcessRunner(project);
  const running = new Map<number, { controller: AbortController; done: Promise<void> }>();
  process.on("message", (message: ToStepProcess) => {
    const { id } = message;
    if ("abort" in message) {
      running.get(id)?.controller.abort(new MedallionError(message.abort.code, message.abort.message));
      return;
    }
    const controller = new AbortController();
    const done = runner
      .run(message.job, { signal: controller.signal, emit: (event) => send({ id, event }) })
      .then((result) => {
        running.delete(id);
        send({ id, result });
      });
    running.set(id, { controller, done });
  });
  send({ ready: projectCode(project) });

  await orphaned;
  for (const { controller } of running.values())
    controller.abort(new MedallionError("CANCELLED", "its worker has stopped."));
  await settledWithin(
    Promise.all([...running.values()].map(({ done }) => done))
      .then(() => runner.close())
      .then(() => project.close()),
    WIND_DOWN_MS,
  );
} catch (error) {
  const { code, message } = toMedallionError(error, "INTERNAL");
  send({ refused: { code, message } });
  await orphaned;
}
process.exit(0);
