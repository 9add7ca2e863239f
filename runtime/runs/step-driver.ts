import { setTimeout as sleep } from "node:timers/promises";
import type { LogLevel, Progress } from "../define/body.js";
import { redact } from "../define/secrets.js";
import { messageOf } from "../errors.js";
import type { Project } from "../project/project.js";
import { failedResult } from "../step/step-result.js";
import type { StepResult } from "../step/step-types.js";
import type { Channel } from "./executor.js";
import { recordRefresh } from "./failed-refreshes.js";
import type { Scope } from "./planning.js";
import { retryDelay } from "./retries.js";
import type { RunStep } from "./step-graph.js";
import type { Job, JobEvent } from "./workers/job.js";
import { jobCode } from "./workers/job-code.js";

/** A worker that dies is not the step's fault, so the step survives this many even if it has no retries. */
const ALLOWED_WORKER_LOSSES = 3;
const PACE_KNOWN_AFTER_MS = 1000;

export interface StepContext {
  readonly project: Project;
  readonly scope: Scope;
  readonly run: string;
  /** A few of the assets that wait for the step. */
  readonly next: readonly string[];
  readonly channel: Channel;
  readonly signal: AbortSignal;
  started(): void;
  progressed(): void;
  log(level: LogLevel, message: string): void;
}

function jobFor({ planned }: RunStep, { project, scope, run, next }: StepContext): Job {
  const { asset: key, partition, force, fromScratch, acceptLoss, entryVersion } = planned;
  const { graph, now, params, overridden, options } = scope;
  const asset = graph.get(key);
  const demand = planned.reasons.find(({ kind }) => ["forced", "refresh", "late", "failed"].includes(kind));
  // The step has to ask the source to find what the plan did, even where the run observes no others.
  const mustObserve = planned.reasons.some(({ kind }) => kind === "source" || kind === "failed");
  const flags = {
    observe: options.observe !== false || mustObserve,
    restart: options.restart === true,
    demand,
    acceptLoss,
    overridden,
  };
  const limit = asset.pool === undefined ? undefined : project.config.pools?.[asset.pool]?.concurrency;
  return {
    request: { run, now, asset: key, partition, force, fromScratch, entryVersion, params: params[key] ?? {}, ...flags },
    code: jobCode(project, asset),
    pool: asset.pool === undefined || limit === undefined ? undefined : { name: asset.pool, limit },
    timeoutMs: asset.timeoutMs,
    mostLosses: Math.max(ALLOWED_WORKER_LOSSES, asset.retries),
    next,
  };
}

function withoutSecrets(result: StepResult): StepResult {
  const { error, checks } = result;
  return {
    ...result,
    ...(error && { error: { ...error, message: redact(error.message) } }),
    ...(checks && {
      checks: checks.map((check) => (check.message ? { ...check, message: redact(check.message) } : check)),
    }),
  };
}

async function tryStep(step: RunStep, context: StepContext): Promise<StepResult> {
  const { scope, channel, signal } = context;
  const job = jobFor(step, context);
  // The pace is taken from this try's first report, since a resumed body starts part of the way along.
  let first: { readonly at: number; readonly done: number } | undefined;
  const noteProgress = ({ done, total, label }: Progress): void => {
    first ??= { at: Date.now(), done };
    const elapsed = Date.now() - first.at;
    const isPaced = total !== undefined && done > first.done && elapsed >= PACE_KNOWN_AFTER_MS;
    const etaMs = isPaced ? Math.max(0, Math.round(((total - done) * elapsed) / (done - first.done))) : undefined;
    step.progress = { done, total, label: label && redact(label), etaMs };
    context.progressed();
  };
  const onEvent = (event: JobEvent): void => {
    if (event.type === "log") context.log(event.level, event.message);
    else if (event.type === "progress") noteProgress(event.progress);
    else if (event.type === "started") {
      first = undefined;
      step.attempts++;
      step.startedAt ??= Date.now();
      context.started();
    }
  };

  let failure: StepResult | undefined;
  for (let tries = 1; ; tries++) {
    const result = withoutSecrets(await channel.execute(job, onEvent));
    if (result.outcome === "blocked") return failure ?? result;
    const asset = scope.graph.get(job.request.asset);
    const delay = retryDelay(asset, result, tries);
    if (delay === undefined) return result;
    failure = result;
    context.log(
      "warn",
      `try ${tries} of ${asset.retries + 1} failed, and the next is in ${(delay / 1000).toFixed(1)} s: ${result.error?.message}`,
    );
    await sleep(delay, undefined, { signal }).catch(() => {});
  }
}

/** Runs one step, and tries it again as its asset's `retries` allow. */
export async function runStepWithRetries(step: RunStep, context: StepContext): Promise<StepResult> {
  const { project, scope, run: id } = context;
  const { planned } = step;
  const result = await tryStep(step, context).catch((error: unknown) => withoutSecrets(failedResult(planned, error)));
  const run = { id, plannedAt: scope.now, params: scope.params[planned.asset] ?? {} };
  await recordRefresh(project, scope.graph.get(planned.asset), planned, result, run).catch((error: unknown) =>
    context.log("warn", `the outcome of the refresh could not be recorded: ${messageOf(error)}`),
  );
  return result;
}
