import { MedallionError } from "../../errors.js";
import type { Project } from "../../project/project.js";
import type { WorkContext } from "../../runs/run.js";
import type { RecordedOptions } from "../../runs/run-options.js";
import { optimize } from "./optimize.js";
import { vacuum } from "./vacuum.js";
import { summarizeOptimize, summarizeVacuum } from "./wording.js";

/** Runs a schedule's optimize or vacuum. If a table fails, the others are still done, and then the run fails. */
export async function runScheduledUpkeep(
  project: Project,
  { upkeep = [], select }: RecordedOptions,
  { signal, log }: WorkContext,
): Promise<void> {
  let failure: MedallionError | undefined;
  for (const task of upkeep) {
    const result = await (task === "optimize" ? optimize : vacuum)(project, { select, signal });
    const { lines, total } = "retention" in result ? summarizeVacuum(result) : summarizeOptimize(result);
    for (const { level, subject, text } of lines) log(level, `${subject}: ${text}`);
    log("info", total);
    for (const { key, error } of result.tables)
      failure ??= error && new MedallionError(error.code, `${task} of ${key}: ${error.message}`);
  }
  if (failure) throw failure;
}
