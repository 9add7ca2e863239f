import { stableJson } from "../../define/digest.js";
import type { Run } from "../run.js";
import type { RunOptions } from "../run-options.js";
import type { RunStep } from "../step-graph.js";
import { type RunRecord, type RunSummary, type StepRecord, scheduleIn } from "./run-record.js";

/** Too few steps, or too little time, say nothing about the pace. */
const PACE_KNOWN_AFTER = { steps: 3, milliseconds: 2000 };

const iso = (time: number | undefined): string | null => (time === undefined ? null : new Date(time).toISOString());

export function stepRecord({ planned, attempts, startedAt, endedAt, result, progress }: RunStep): StepRecord {
  return {
    asset: planned.asset,
    partition: planned.partition || null,
    state: result ? "ended" : startedAt === undefined ? "waiting" : "running",
    reasons: planned.reasons,
    attempts,
    startedAt: iso(startedAt),
    endedAt: iso(endedAt),
    ...(result ?? { progress }),
  };
}

/** From the pace of the steps that have run, and never less than a running body says that it needs. */
export function timeLeft(steps: readonly RunStep[]): number | undefined {
  let began = Infinity;
  let done = 0;
  let left = 0;
  let longest = -1;
  for (const { startedAt, result, progress } of steps) {
    began = Math.min(began, startedAt ?? Infinity);
    if (result && startedAt !== undefined) done++;
    if (!result) {
      left++;
      longest = Math.max(longest, progress?.etaMs ?? -1);
    }
  }
  const elapsed = Date.now() - began;
  const isPaced = done >= PACE_KNOWN_AFTER.steps && elapsed >= PACE_KNOWN_AFTER.milliseconds;
  const estimate = Math.max(longest, isPaced ? Math.round((left * elapsed) / done) : -1);
  return left > 0 && estimate >= 0 ? estimate : undefined;
}

export function runSummary({
  id,
  status,
  startedBy,
  schedule,
  retryOf,
  options,
  startedAt,
  endedAt,
  steps,
  waiting,
  error,
}: Run): RunSummary {
  const ended = steps.filter(({ result }) => result);
  return {
    id,
    status,
    startedBy,
    schedule: schedule ?? scheduleIn(startedBy),
    retryOf,
    options: JSON.parse(stableJson(options)) as RunOptions,
    startedAt: new Date(startedAt).toISOString(),
    endedAt: iso(endedAt),
    counts: {
      total: steps.length,
      ended: ended.length,
      failed: ended.filter(({ result }) => result?.outcome === "failed").length,
    },
    waiting,
    etaMs: timeLeft(steps),
    error,
  };
}

export function runRecord(run: Run): RunRecord {
  return { ...runSummary(run), steps: run.steps.map(stepRecord) };
}
