import { type AssetDefinition, isSource, partitionColumnsOf } from "../define/asset.js";
import { BranchTable } from "../delta/branch-table.js";
import { LOST_RACE, retryLostRaces } from "../delta/commit-loop.js";
import type { TableState } from "../delta/table-state.js";
import { hasMainRows, inheritedOf, isPromoted, isUntouched, movedInMain } from "../ledger/inheritance.js";
import { Judge } from "../plan/causes.js";
import { factsOf } from "../plan/facts.js";
import type { RunParams } from "../plan/params.js";
import { gatherFacts, type LakeFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { quarantineColumns } from "../project/table-scan.js";
import { readsSelf } from "./asset-sql.js";
import { fitsTable } from "./evolution.js";

/** Whether its rows follow from its inputs alone, so that it does not matter what the partition held before. */
export function isDerived(asset: AssetDefinition): boolean {
  return asset.write.mode === "overwrite" && !isSource(asset) && !readsSelf(asset);
}

/** The partitions in which main's table serves the branch at least as well as its own does. */
function betterInMain(facts: LakeFacts, asset: AssetDefinition, own: TableState, main: TableState): string[] {
  const present = factsOf(facts, asset);
  const [ours, theirs] = [new Judge(facts, present), new Judge(facts, { ...present, ledger: main })];
  // What it has gathered from a source may not be there to fetch again.
  const holdsFetchedRows = isSource(asset) && asset.write.mode !== "overwrite";
  const moved = new Set(movedInMain(own, main));
  return [...new Set([...own.partitions.keys(), ...main.partitions.keys()])].filter((key) => {
    if (isUntouched(own, key))
      return moved.has(key) || inheritedOf(own, key)?.entryVersion !== main.partitions.get(key)?.entryVersion;
    if (isPromoted(own, main, key) || (moved.has(key) && hasMainRows(own, key))) return true;
    const entry = main.partitions.get(key)?.entry;
    if (!entry || present.partitions.indexOf(key) < 0) return false;
    // Rows that main keeps from older code are current, but they are not what the branch set out to see.
    const serves = !entry.olderCode && !theirs.codeChange(key, entry) && theirs.causes(key).length === 0;
    return serves && ours.causes(key).some(({ kind }) => kind === "code" || !holdsFetchedRows);
  });
}

/** False if another writer came first. */
async function catchUpTable(table: BranchTable, asset: AssetDefinition, facts: LakeFacts): Promise<boolean> {
  const own = facts.assets.get(asset.key)?.ledger;
  const main = await table.main();
  if (!own || !main || table.holderOf(own) !== table) return true;
  const better = new Set(betterInMain(facts, asset, own, main));
  const isSpent = [...own.partitions.keys()].every((key) => better.has(key) || isUntouched(own, key));
  if (better.size > 0 && isSpent) return table.release(own);

  // Data versions of two tables cannot stand side by side, nor files of two shapes.
  if (own.base && own.base.table !== main.table && !isDerived(asset)) return true;
  const isSameTable = !own.base || own.base.table === main.table;
  if (!isSameTable && [...own.partitions.keys()].some((key) => hasMainRows(own, key))) return table.release(own);
  const take = new Set(isSameTable && fitsTable(asset, main) && fitsTable(asset, own) ? better : []);
  const rebase = isDerived(asset) ? movedInMain(own, main).filter((key) => !take.has(key)) : [];
  // Rows that are main's can only be taken afresh.
  const isStuck = (key: string): boolean => own.partitions.has(key) && hasMainRows(own, key);
  if (take.size + rebase.length === 0 || rebase.some(isStuck)) return true;
  const columns = asset.tableColumns ?? [];
  return table.catchUp(own, main, {
    take: [...take],
    rebase,
    shape:
      take.size > 0
        ? { columns, partitionColumns: partitionColumnsOf(asset), description: asset.description }
        : undefined,
    quarantineColumns: quarantineColumns(asset),
  });
}

/**
 * Before a run on a branch: its own tables take from main whatever they need not build, as after main has moved on or
 * an edit was undone. `assets` are in the order of the graph, since what is current depends on the inputs.
 */
export async function catchUpWithMain(
  project: Project,
  assets: readonly AssetDefinition[],
  params: RunParams,
  now: number,
): Promise<void> {
  for (const asset of assets) {
    const table = project.tableOf(asset);
    if (!(table instanceof BranchTable)) continue;
    const concerned = [...asset.inputs.map((input) => input.asset), asset];
    await retryLostRaces(asset.key, async () => {
      if (!(await table.own())) return;
      const facts = await gatherFacts(project, concerned, params, now);
      return (await catchUpTable(table, asset, facts)) ? undefined : LOST_RACE;
    });
  }
}
