import { redact } from "../define/secrets.js";
import { MedallionError } from "../errors.js";
import { projectCode } from "../runs/workers/job.js";
import { LocalWorker } from "../runs/workers/local-worker.js";
import { Broker, redisUrlOf } from "../runs/workers/queue/broker.js";
import { QueueWorker } from "../runs/workers/queue/queue-worker.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { answerHealthChecks, type HealthEndpoint } from "./health-endpoint.js";
import { openProject } from "./open-workspace.js";
import { redactOutput } from "./service-process.js";
import { stepLine } from "./step-text.js";
import { onStopSignal } from "./stop-signal.js";
import { printJson } from "./terminal.js";

interface WorkerFlags extends GlobalFlags {
  readonly concurrency?: number;
  readonly port?: number;
  readonly host?: string;
}

export async function worker(_: unknown, flags: WorkerFlags): ExitStatus {
  const { port, host } = flags;
  if (host !== undefined && port === undefined)
    throw new MedallionError("USAGE", "--host is for a worker's health checks, which need --port too.");
  const say = (line: string): void => void (flags.json ? process.stderr : process.stdout).write(`${redact(line)}\n`);
  redactOutput();
  const project = await openProject(flags);
  const url = redisUrlOf(project);
  if (!url)
    throw new MedallionError("USAGE", "A worker takes its steps from Redis. Set REDIS_URL, or redis in the config.");
  const broker = await Broker.connect(project, url);
  const localWorker = new LocalWorker(project, "child", flags.concurrency);
  const code = projectCode(project);
  let steps = 0;

  let stop: (error?: MedallionError) => void = () => {};
  const stopped = new Promise<MedallionError | undefined>((resolve) => {
    stop = resolve;
  });
  const stopListening = onStopSignal(() => stop());
  const queueWorker = new QueueWorker(broker, localWorker, code, {
    onResult: (run, result) => {
      steps++;
      say(`${run}\t${stepLine(result, undefined)}`);
    },
    onOtherCode: (run) => say(`Run ${run} was planned on other code than this worker's, so it is left to others.`),
    onOutdated: stop,
  });
  let health: HealthEndpoint | undefined;
  try {
    if (port !== undefined) {
      health = await answerHealthChecks({ port, host }, () => queueWorker.isTakingSteps);
      say(`Health checks are answered at ${health.url}`);
    }
    await queueWorker.start();
    say(`Worker ${process.pid} is ready: lake ${project.writeRoot.location}, Redis ${broker.address}, code ${code}.`);
    const error = await stopped;
    say("Stopping. Steps that cannot finish within seconds go back to the queue.");
    if (error) throw error;
    if (flags.json) printJson({ steps });
    return 0;
  } finally {
    await queueWorker.stop();
    health?.close();
    await localWorker.runner.close();
    broker.close();
    await project.close();
    stopListening();
  }
}
