import type { AssetDefinition } from "../../define/asset.js";
import { type CrossCheck, defineCrossChecks } from "../../define/cross-checks.js";
import { slotName } from "../../define/data-type.js";
import { digest, stableJson } from "../../define/digest.js";
import { refuse } from "../../define/validation.js";
import type { TableState } from "../../delta/table-state.js";
import { citationOf } from "../../ledger/inheritance.js";
import { sqlOutline, withMacros } from "../../project/code-version/code-version.js";
import { readState } from "../../project/partition-keys.js";
import type { Project } from "../../project/project.js";

/** A check across tables, with each of its tables pinned at one version. */
export interface PinnedCheck {
  readonly check: CrossCheck;
  /** By asset. Undefined where there is no table. */
  readonly states: ReadonlyMap<string, TableState | undefined>;
  /** The assets that have no table yet. The check waits for them. */
  readonly unbuilt: readonly string[];
  /** Stands for its code and the rows of its tables. A verdict holds for as long as this stays the same. */
  readonly stamp: string;
}

/** The config's checks and the suppliers'. With `only`, those that read any of these assets, or no table at all. */
export async function crossChecksOf(project: Project, only?: readonly AssetDefinition[]): Promise<CrossCheck[]> {
  if (!project.config.checks && !project.suppliers.some(({ checks }) => checks)) return [];
  const graph = await project.graph();
  const supplied = await Promise.all(project.suppliers.map((supplier) => supplier.checks?.() ?? []));
  const all = [...defineCrossChecks(project.config.checks), ...supplied.flat()];
  const names = new Set<string>();
  for (const { name } of all) {
    if (names.has(name)) refuse(`Two checks across tables are named "${name}". Rename one.`);
    names.add(name);
  }
  const keys = only && new Set(only.map(({ key }) => key));
  return all
    .filter(({ inputs }) => !keys || inputs.length === 0 || inputs.some(({ asset }) => keys.has(asset.key)))
    .map((check) => ({
      ...check,
      inputs: check.inputs.map(({ alias, asset }) => ({ alias, asset: graph.get(asset.key) })),
    }));
}

const rowStamps = new WeakMap<TableState, string>();

/** It goes by data versions, so a compaction, or a build that gave the same rows, is no change. */
function rowStampOf(state: TableState): string {
  let stamp = rowStamps.get(state);
  if (stamp === undefined) {
    const keys = [...state.partitions.keys()].sort();
    const { table, dataVersion } = citationOf(state, keys);
    stamp = digest(JSON.stringify([table, keys.map((key) => [key, dataVersion(key)])]));
    rowStamps.set(state, stamp);
  }
  return stamp;
}

/** As `crossChecksOf`, against the tables as they are now. */
export async function pinCrossChecks(project: Project, only?: readonly AssetDefinition[]): Promise<PinnedCheck[]> {
  const checks = await crossChecksOf(project, only);
  const assets = new Set(checks.flatMap(({ inputs }) => inputs.map(({ asset }) => asset)));
  const read = [...assets].map(async (asset) => [asset.key, (await readState(project, asset)).state] as const);
  const states = new Map(await Promise.all(read));
  return checks.map((check) => {
    const tables = check.inputs.map(({ alias, asset }) => {
      const state = states.get(asset.key);
      const columns = asset.tableColumns?.map((column) => [column.name, slotName(column)]);
      return [alias, { rows: state && rowStampOf(state), columns: columns && Object.fromEntries(columns) }];
    });
    const own = digest(stableJson([sqlOutline(check.sql, "duckdb"), Object.fromEntries(tables)]));
    const stamp = withMacros(own, project.macros.calledBy([check.sql]));
    return { check, states, unbuilt: assetKeysOf(check).filter((key) => !states.get(key)), stamp };
  });
}

export const assetKeysOf = ({ inputs }: CrossCheck): string[] => [...new Set(inputs.map(({ asset }) => asset.key))];
