import { LAYERS } from "../define/asset.js";
import { BranchTable } from "../delta/branch-table.js";
import type { Table } from "../delta/table.js";
import type { TableState } from "../delta/table-state.js";
import { builtOnBranch, hasMainRows } from "../ledger/inheritance.js";
import type { Project } from "./project.js";
import { renamedTo } from "./renames.js";

/** A table at one version. Both go to `scanTable` as they are. */
export interface Side {
  readonly table: Table;
  /** Undefined where there is no such table. */
  readonly state: TableState | undefined;
}

/** An asset's table that a branch has made its own. */
export interface OwnTable {
  readonly key: string;
  readonly table: BranchTable;
  readonly state: TableState;
  /** The partitions that were built on the branch, and those of them whose rows are not main's. */
  readonly built: readonly string[];
  readonly changed: readonly string[];
}

/** Main's latest table for an asset, and the branch's. Where the branch has none of its own, the states are the same. */
export async function sidesOf(project: Project, key: string): Promise<{ main: Side; branch: Side }> {
  const [main, branch] = [project.mainTable(key), project.table(key)];
  const state = await main.refresh();
  const own = branch instanceof BranchTable ? await branch.own() : undefined;
  return { main: { table: main, state }, branch: own ? { table: branch, state: own } : { table: main, state } };
}

/** In the order of their keys, declared or not. Main has none. */
export async function ownTables(project: Project): Promise<OwnTable[]> {
  if (project.branch === undefined) return [];
  await project.locateTables();
  const keys = LAYERS.map(async (layer) =>
    (await project.writeRoot.list(layer)).filter((name) => /^\w+$/.test(name)).map((name) => `${layer}.${name}`),
  );
  const tables = (await Promise.all(keys)).flatMap((each) =>
    each.sort().map(async (stored) => {
      const key = project.renames.declaredKey(stored);
      if (project.renames.storedKey(key) !== stored) return [];
      const table = project.table(key) as BranchTable;
      const state = await table.own();
      if (key === stored && renamedTo(stored, state) !== undefined) return [];
      const built = state ? builtOnBranch(state) : [];
      return state ? { key, table, state, built, changed: built.filter((part) => !hasMainRows(state, part)) } : [];
    }),
  );
  return (await Promise.all(tables)).flat();
}
