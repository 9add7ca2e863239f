import { partitionColumnsOf, quarantineKey } from "../define/asset.js";
import { expectAllowed, restrictsRows } from "../delta/table-rules.js";
import type { Judge } from "../plan/causes.js";
import { filesIn, keyFilter } from "../project/table-scan.js";
import { declaredMetaData } from "../project/write-limits.js";
import { readsSelf } from "./asset-sql.js";
import { committerOf } from "./committer.js";
import type { Decision } from "./decide.js";
import { entryFor } from "./ledger-entry.js";
import type { Prepared } from "./prepare.js";
import { discardFiles, type Proposal, placeFiles } from "./proposal.js";
import { StartAgain } from "./start-again.js";
import type { Step, StepHooks } from "./step-types.js";

/** Holds a step to the table's rules by itself, so that it cannot fail the steps that would share its commit. */
async function vetFiles(
  { project, asset, request, state }: Step,
  files: NonNullable<Proposal["files"]>,
): Promise<void> {
  if (!state || !restrictsRows(state)) return;
  const table = project.table(asset.key);
  const { add } = files;
  const remove =
    files.remove === "all" ? await filesIn(table, state, keyFilter(asset, [request.partition])) : files.remove;
  await expectAllowed(table, state, { add, remove, metaData: declaredMetaData(asset, state) }).catch(
    async (error: unknown) => {
      await discardFiles(table, add);
      throw error;
    },
  );
}

/** Moves the staged files into the table's folder, and commits them with their ledger entry. Gives the version. */
export async function commitStep(
  step: Step,
  prepared: Prepared,
  decision: Decision,
  judge: Judge,
  hooks: StepHooks,
): Promise<number> {
  const { project, asset, request, state, signal } = step;
  const { effect, stored, changed, quarantine } = prepared;
  const [table, quarantineTable] = [project.table(asset.key), project.table(quarantineKey(asset))];
  const { remove } = effect;
  const { code, entry } = entryFor(step, decision, prepared, judge);
  // A merge writes earlier rows again, so its files may hold rows of any generation.
  const generation = "keys" in asset.write ? 0 : entry.lateColumns?.length;
  const files = changed
    ? {
        add: await placeFiles(table, effect.add, partitionColumnsOf(asset), generation),
        remove: remove === "all" ? remove : stored.files.filter((_, index) => remove.has(index)),
      }
    : undefined;
  if (files) await vetFiles(step, files);
  const held = await placeFiles(quarantineTable, quarantine.files, asset.partitions ? [asset.partitions.column] : []);
  const clearsQuarantine = quarantine.replace && (step.record?.entry?.quarantined ?? 0) > 0;
  const { demand } = request;
  const proposal = {
    asset,
    request,
    found: state,
    readWholeTable: readsSelf(asset),
    code,
    entry,
    causes: [...(decision.causes ?? []), ...(demand ? [{ kind: demand.kind, text: demand.message }] : [])],
    files,
    quarantine: held.length > 0 || clearsQuarantine ? { replace: quarantine.replace, files: held } : undefined,
    signal,
  };
  const committed = committerOf(project, asset).submit(proposal);
  hooks.staged();
  const version = await committed;
  if (version !== undefined) return version;
  await Promise.all([discardFiles(table, files?.add), discardFiles(quarantineTable, held)]);
  hooks.unstaged();
  throw new StartAgain("another writer changed the partition before the commit");
}
