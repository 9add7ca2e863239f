import { type PartitionRecord, WHOLE } from "../../ledger/ledger.js";
import type { Project } from "../../project/project.js";
import { committedResult } from "../../step/step-result.js";
import { isLost, type Snapshot } from "./live-runs.js";
import type { RunRecord, StepRecord } from "./run-record.js";

const LOST = {
  code: "RUN_LOST",
  message: "The process that drove this run ended before it did. What was committed stays: run it again for the rest.",
} as const;

/** A snapshot is always a little behind, so the ledger says whether a step that it shows as unfinished was committed. */
function endedStep(step: StepRecord, run: string, stored: PartitionRecord | undefined, lostAt: string): StepRecord {
  if (step.state === "ended") return step;
  const ended = { ...step, state: "ended", progress: undefined } as const;
  const result = committedResult({ run, asset: step.asset, partition: step.partition ?? WHOLE }, stored);
  if (result && stored?.entry) {
    const endedAt = new Date(stored.entry.at).toISOString();
    return { ...ended, ...result, attempts: Math.max(1, step.attempts), endedAt };
  }
  const unbuilt = { ...ended, endedAt: lostAt, rows: 0, quarantined: 0 };
  return step.state === "running" ? { ...unbuilt, outcome: "failed", error: LOST } : { ...unbuilt, outcome: "blocked" };
}

/** What a snapshot means now. The run of a process that has died has failed. */
export async function presentRecord(project: Project, snapshot: Snapshot): Promise<RunRecord> {
  const { record, writtenAt } = snapshot;
  if (!isLost(snapshot)) return record;
  const ledgers = new Map<string, ReadonlyMap<string, PartitionRecord> | undefined>();
  for (const { asset, state } of record.steps) {
    if (state === "ended" || ledgers.has(asset)) continue;
    const table = project.table(asset);
    // One table that cannot be read must not hide the list of runs, or stop the next run.
    ledgers.set(asset, (await table.refresh().catch(() => undefined))?.partitions);
  }
  const lostAt = new Date(writtenAt).toISOString();
  const steps = record.steps.map((step) =>
    endedStep(step, record.id, ledgers.get(step.asset)?.get(step.partition ?? WHOLE), lostAt),
  );
  const endedAt = steps.reduce((last, step) => (step.endedAt && step.endedAt > last ? step.endedAt : last), lostAt);
  const failed = steps.filter(({ outcome }) => outcome === "failed").length;
  const counts = { total: steps.length, ended: steps.length, failed };
  return { ...record, status: "failed", endedAt, counts, waiting: undefined, etaMs: undefined, error: LOST, steps };
}
