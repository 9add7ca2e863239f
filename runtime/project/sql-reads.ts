import { type AssetDefinition, keepsBuiltRows } from "../define/asset.js";
import type { SqlReads } from "../plan/sql-reads.js";
import type { Read } from "../sql/reads.js";
import type { Project } from "./project.js";

/** Whether a new day may run the body. It must not where that would add rows again, fetch them again, or fail. */
function followsDate(asset: AssetDefinition): boolean {
  const { mode } = asset.write;
  return !keepsBuiltRows(asset) && mode !== "ignore" && mode !== "error";
}

export async function sqlReadsOf(project: Project, asset: AssetDefinition): Promise<SqlReads> {
  const { body, checks } = await project.sqlAnswers.readsOf(asset);
  const isDaily = followsDate(asset);
  // Where built rows are kept, a check judges each row as it comes, and is no reason to load any again.
  const reads = [...body, ...(isDaily ? Object.values(checks).flat() : [])];
  const namesOf = (picks: (read: Read) => boolean): string[] => [
    ...new Set(reads.filter(picks).map(({ name }) => name)),
  ];
  return {
    today: isDaily && reads.some(({ kind }) => kind === "date"),
    unseen: namesOf(({ kind }) => kind !== "file" && (kind !== "date" || !isDaily)),
    files: namesOf(({ kind }) => kind === "file").sort(),
  };
}
