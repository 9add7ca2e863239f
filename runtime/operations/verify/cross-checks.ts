import type { AssetDefinition } from "../../define/asset.js";
import { crossCheckKey } from "../../define/cross-checks.js";
import { sqlMessage } from "../../engines/duckdb/engine.js";
import type { Project } from "../../project/project.js";
import { failingRowsQuery } from "../../runs/cross-checks/evaluate.js";
import { type PinnedCheck, pinCrossChecks } from "../../runs/cross-checks/pin.js";
import { countFailing } from "../../step/failed-rows.js";

interface Finding {
  readonly asset: string;
  readonly message: string;
  /** Otherwise it is only a note. */
  readonly isProblem: boolean;
}

async function findingOf(
  project: Project,
  pinned: PinnedCheck,
): Promise<[text: string, isProblem: boolean] | undefined> {
  const { check, unbuilt } = pinned;
  if (unbuilt.length > 0) return [`was not run, since it waits for ${unbuilt.join(" and ")} to be built.`, false];
  try {
    const query = await failingRowsQuery(project, pinned);
    const { rows, message } = await project.engine.use((session) => countFailing(session, query));
    if (rows === 0) return undefined;
    return check.otherwise === "fail"
      ? [`fails: ${message}. Mend the rows or the check.`, true]
      : [`warns: ${message}.`, false];
  } catch (error) {
    return [`could not be run: ${sqlMessage(error)}`, true];
  }
}

/** Runs afresh the checks across tables that read any of `assets`. It keeps no verdict. */
export async function verifyCrossChecks(project: Project, assets: readonly AssetDefinition[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const pinned of await pinCrossChecks(project, assets)) {
    const [text, isProblem = false] = (await findingOf(project, pinned)) ?? [];
    if (text)
      findings.push({ asset: crossCheckKey(pinned.check), message: `check "${pinned.check.name}" ${text}`, isProblem });
  }
  return findings;
}
