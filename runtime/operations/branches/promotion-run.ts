import { hasMainRows } from "../../ledger/inheritance.js";
import { WHOLE } from "../../ledger/ledger.js";
import type { Project } from "../../project/project.js";
import { archivedRun, archivedSteps } from "../../runs/records/archive.js";
import { RecordWriter } from "../../runs/records/record-writer.js";
import type { StepRecord } from "../../runs/records/run-record.js";
import { stepId } from "../../runs/step-graph.js";
import { type Candidate, entryOf } from "./review.js";

export interface PromotionRun {
  readonly id: string;
  readonly startedBy: string;
  readonly startedAt: string;
}

/** Enters a promotion in main's records as a run, with the reasons and check results of the branch's own steps. */
export async function recordPromotion(
  branch: Project,
  main: Project,
  published: readonly Candidate[],
  { id, startedBy, startedAt }: PromotionRun,
): Promise<void> {
  if (await archivedRun(main, id)) return;
  // A try that was cut short may have got this far.
  const recorded = new Set((await archivedSteps(main, id)).map(stepId));
  const builders = new Map<string, Map<string, StepRecord>>();
  const writer = new RecordWriter(main, id);
  const endedAt = new Date().toISOString();
  let total = 0;
  for (const candidate of published) {
    const { asset, own, built, main: state } = candidate;
    for (const key of built.filter((each) => state?.partitions.get(each)?.entry?.run === id)) {
      const { run, rows, quarantined } = entryOf(candidate, key);
      if (!builders.has(run))
        builders.set(run, new Map((await archivedSteps(branch, run)).map((step) => [stepId(step), step])));
      const place = { asset: asset.key, partition: key === WHOLE ? null : key };
      const { reasons = [], checks } = builders.get(run)?.get(stepId(place)) ?? {};
      const outcome = hasMainRows(own, key) ? "unchanged" : "written";
      const version = state?.partitions.get(key)?.entryVersion;
      const result = { outcome, rows, quarantined, version, checks } as const;
      if (!recorded.has(stepId(place)))
        writer.addStep({ ...place, ...result, state: "ended", reasons, attempts: 0, startedAt, endedAt });
      total++;
    }
  }
  const options = { select: published.map(({ asset }) => asset.key), promote: branch.branch };
  const counts = { total, ended: total, failed: 0 };
  writer.addRun({ id, status: "succeeded", startedBy, options, startedAt, endedAt, counts });
  await writer.flush();
}
