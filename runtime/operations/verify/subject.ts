import { type AssetDefinition, isIrreplaceable } from "../../define/asset.js";
import type { TableState } from "../../delta/table-state.js";
import { WHOLE } from "../../ledger/ledger.js";
import { advisedCommand } from "../../plan/advised-command.js";
import { shellWord } from "../../plan/reasons.js";
import type { Assessment } from "../../plan/staleness.js";
import type { LakeFacts } from "../../project/gather-facts.js";
import type { Project } from "../../project/project.js";
import type { AssetReads } from "../../project/sql-answers.js";
import { readsSelf } from "../../step/asset-sql.js";

/** One built asset under `verify`, and where its findings go. */
export interface Subject {
  readonly project: Project;
  readonly asset: AssetDefinition;
  readonly facts: LakeFacts;
  readonly assessment: Assessment;
  readonly state: TableState;
  readonly reads: AssetReads;
  problem(partition: string, message: string): void;
  notCompared(message: string): void;
}

/** How to mend a partition. Running the body again is advised only where that can neither lose nor repeat a row. */
export function remedy({ project, asset, state }: Subject, key: string): string {
  if (asset.body.kind === "external") return "Mend it with the program that writes it.";
  const branch = project.isFromMain(asset.key, state) ? undefined : project.branch;
  const command = (words: string): string => `"${advisedCommand(words, branch)}"`;
  if (isIrreplaceable(asset) || readsSelf(asset)) {
    return `Its rows cannot be made again. Bring them back from a backup, or with ${command(`restore ${asset.key} --version N`)}, for a version that ${command(`history ${asset.key}`)} lists.`;
  }
  const partition = key === WHOLE ? "" : ` --partitions ${shellWord(key)}`;
  return `Build it again with ${command(`materialize ${asset.key} --force${partition}`)}.`;
}
