import type { AssetDefinition } from "../define/asset.js";
import { Judge } from "../plan/causes.js";
import { describeEdit } from "../plan/edits/describe-edit.js";
import type { Edit, TableEdit } from "../plan/edits/table-edit.js";
import { type Facts, factsOf } from "../plan/facts.js";
import { gatherFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { withRepeatedKeys } from "../project/repeated-keys.js";

/** What the lake tells of these assets and of all that is upstream. No source is asked. */
export async function factsForCheck(project: Project, selected: readonly AssetDefinition[]): Promise<Facts> {
  const assets = (await project.graph()).withUpstream(selected);
  return withRepeatedKeys(project, await gatherFacts(project, assets, {}, Date.now()));
}

/** What would come of each edit to these assets' stored rows. */
export function editsOf(
  facts: Facts,
  selected: readonly AssetDefinition[],
): { asset: string; edit: Edit; refusal: TableEdit["refusal"] }[] {
  return selected.flatMap((asset) => {
    const own = factsOf(facts, asset);
    const judge = new Judge(facts, own);
    const edit = describeEdit(own, judge);
    return edit ? { asset: asset.key, edit, refusal: judge.tableEdit()?.refusal } : [];
  });
}
