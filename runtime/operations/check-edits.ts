import type { AssetDefinition } from "../define/asset.js";
import { Judge } from "../plan/causes.js";
import { describeEdit } from "../plan/edits/describe-edit.js";
import type { Edit, TableEdit } from "../plan/edits/table-edit.js";
import { factsOf } from "../plan/facts.js";
import { gatherFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { withRepeatedKeys } from "../project/repeated-keys.js";

/** What would come of each edit to these assets' stored rows. No source is asked. */
export async function editsOf(
  project: Project,
  selected: readonly AssetDefinition[],
): Promise<{ asset: string; edit: Edit; refusal: TableEdit["refusal"] }[]> {
  const assets = (await project.graph()).withUpstream(selected);
  const facts = await withRepeatedKeys(project, await gatherFacts(project, assets, {}, Date.now()));
  return selected.flatMap((asset) => {
    const own = factsOf(facts, asset);
    const judge = new Judge(facts, own);
    const edit = describeEdit(own, judge);
    return edit ? { asset: asset.key, edit, refusal: judge.tableEdit()?.refusal } : [];
  });
}
