import { isOutput } from "../../define/asset.js";
import { changesColumns } from "../../delta/table-state.js";
import { MedallionError } from "../../errors.js";
import { movedInMain } from "../../ledger/inheritance.js";
import { advisedCommand } from "../../plan/advised-command.js";
import { assess } from "../../plan/staleness.js";
import { ownTables, sidesOf } from "../../project/branch-changes.js";
import type { Project } from "../../project/project.js";
import { gatherScopeFacts, resolveScope } from "../../runs/planning.js";
import { type Diff, type DiffSettings, diffTables, type Side } from "./tables.js";

export interface BranchDiff {
  /** The branch's name. */
  readonly branch: string;
  /** Rows, summed over the assets. */
  readonly added: number;
  /** Rows, summed over the assets. */
  readonly removed: number;
  /** Rows, summed over the assets. */
  readonly changed: number;
  /** Those whose rows or columns the branch changed, each after those that it reads. */
  readonly assets: readonly Diff[];
  /** Those of them that main has changed too since the branch took them, so that the diff also shows main's changes undone. */
  readonly moved: readonly string[];
  /** Assets that the branch's edits have made stale, and that it has yet to build. */
  readonly unbuilt: readonly string[];
}

/** Main's latest table, and the branch's. */
export async function branchSides(project: Project, key: string): Promise<[Side, Side]> {
  const { main, branch } = await sidesOf(project, key);
  if (branch.state) {
    return [
      { ...main, branch: null },
      { ...branch, branch: project.branch ?? null },
    ];
  }
  const message = `${key} has been built neither on main nor on this branch. Run "${advisedCommand(`materialize ${key}`, project.branch)}".`;
  throw new MedallionError("TABLE_NOT_FOUND", message);
}

/** What was stale for some other reason before the branch began is no part of its change. */
async function unbuiltAssets(project: Project, changed: readonly string[]): Promise<string[]> {
  const scope = await resolveScope(project, { observe: false });
  const assessments = assess(await gatherScopeFacts(project, scope));
  const causesOf = (key: string) => [...(assessments.get(key)?.causes.values() ?? [])].flat();
  const edited = scope.assets.filter(
    ({ key }) => changed.includes(key) || causesOf(key).some(({ kind }) => kind === "code"),
  );
  return scope.graph
    .withDownstream(edited)
    .filter((asset) => !isOutput(asset))
    .map(({ key }) => key)
    .filter((key) => causesOf(key).length > 0);
}

/** All that a project's branch has changed. Only the branch's own code can tell what is `unbuilt`. */
export async function diffBranchTables(
  project: Project,
  branch: string,
  settings: DiffSettings,
  hasItsCode: boolean,
): Promise<BranchDiff> {
  const graph = await project.graph();
  const place = (key: string): number => graph.assets.findIndex((asset) => asset.key === key) >>> 0;
  const [assets, moved]: [Diff[], string[]] = [[], []];
  for (const { key, state, changed } of (await ownTables(project)).sort((a, b) => place(a.key) - place(b.key))) {
    const sides = await branchSides(project, key);
    const main = sides[0].state;
    if (changed.length === 0 && main && !changesColumns(main.metaData, state.metaData)) continue;
    assets.push(await diffTables(project, key, sides, settings));
    if (main && movedInMain(state, main).length > 0) moved.push(key);
  }
  const sum = (kind: "added" | "removed" | "changed"): number => assets.reduce((rows, each) => rows + each[kind], 0);
  const keys = assets.map(({ asset }) => asset);
  const unbuilt = hasItsCode ? await unbuiltAssets(project, keys) : [];
  return { branch, added: sum("added"), removed: sum("removed"), changed: sum("changed"), assets, moved, unbuilt };
}
