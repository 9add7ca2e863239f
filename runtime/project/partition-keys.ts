import type { AssetDefinition } from "../define/asset.js";
import { isPeriods, keyAssetOf, type TableKeys, UNSTORABLE_PARTITION_VALUES } from "../define/partitions.js";
import { sizesOf } from "../delta/file-sizes.js";
import type { TableState } from "../delta/table-state.js";
import { sqlMessage } from "../engines/duckdb/engine.js";
import { identifier } from "../engines/duckdb/sql-text.js";
import { isMedallionError, MedallionError } from "../errors.js";
import { MOST_PARTITIONS, PartitionSet } from "../plan/partition-set.js";
import type { Project } from "./project.js";
import { localFiles, scanAsset } from "./table-scan.js";

async function readKeys(
  project: Project,
  asset: AssetDefinition,
  keyAsset: AssetDefinition,
  state: TableState,
  now: number,
): Promise<string[]> {
  const { key } = asset.partitions as TableKeys;
  const live = await partitionSet(project, keyAsset, now);
  const { sql } = await scanAsset(project, keyAsset, state, live.keys);
  const column = identifier(key);
  const query = `SELECT DISTINCT ${column} AS key FROM (${sql}) WHERE ${column} IS NOT NULL ORDER BY 1 LIMIT ${MOST_PARTITIONS + 1}`;
  const rows = await project.engine
    .use((session) => session.all(query))
    .catch((error: unknown) => {
      throw new MedallionError("SQL_FAILED", `its keys could not be read from ${keyAsset.key}: ${sqlMessage(error)}`, {
        asset: asset.key,
      });
    });
  // Like null, these name no partition: Delta could not store them.
  return rows.map((row) => String(row.key)).filter((text) => !UNSTORABLE_PARTITION_VALUES.includes(text));
}

const wholeStates = new WeakSet<TableState>();

/** Planning reads the rows of a table that gives keys, so a file that it lacks would fail the plan of every asset. */
export async function expectKeyFiles(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
): Promise<void> {
  if (!state || wholeStates.has(state)) return;
  const { assets } = await project.graph();
  if (!assets.some((other) => keyAssetOf(other)?.key === asset.key)) return;
  const table = project.tableOf(asset);
  const files = await table.files(state);
  const gone = files[(await sizesOf(table.storage, files)).indexOf(undefined)];
  if (gone) throw new MedallionError("DELTA_FAILED", `${table.storage.location} lacks its file ${gone.path}.`);
  // This reads their deletion vectors.
  await localFiles(table, files);
  wholeStates.add(state);
}

/** An external table that is absent, or cannot be read, has no state, and says why. */
export async function readState(
  project: Project,
  asset: AssetDefinition,
): Promise<{ state?: TableState | undefined; problem?: string }> {
  try {
    const state = await project.tableOf(asset).refresh();
    if (asset.body.kind === "external") await expectKeyFiles(project, asset, state);
    return { state };
  } catch (error) {
    if (asset.body.kind === "external" && isMedallionError(error) && error.code !== "BINDING_MISSING")
      return { problem: error.message };
    throw error;
  }
}

const sets = new WeakMap<Project, WeakMap<AssetDefinition, { stamp: string; set: Promise<PartitionSet> }>>();

/** Periods begin on quarter hours in every zone, so a set of them holds for that long. */
const PERIODS_HOLD_MS = 900_000;

/** An asset's keys as of `now`. Every step asks, so the answer is kept for as long as it holds. */
export async function partitionSet(project: Project, asset: AssetDefinition, now: number): Promise<PartitionSet> {
  const keyAsset = keyAssetOf(asset);
  const state = keyAsset && (await readState(project, keyAsset)).state;
  const followsClock = isPeriods(asset.partitions) || keyAsset?.partitions !== undefined;
  const stamp = `${state?.table}@${state?.version}:${followsClock ? Math.floor(now / PERIODS_HOLD_MS) : ""}`;
  const known = sets.get(project) ?? new WeakMap();
  sets.set(project, known);
  const kept = known.get(asset);
  if (kept?.stamp === stamp) return kept.set;
  const keys = keyAsset && state ? readKeys(project, asset, keyAsset, state, now) : Promise.resolve(undefined);
  const set = keys.then((tableKeys) => new PartitionSet(asset, now, project.timezone, tableKeys));
  known.set(asset, { stamp, set });
  set.catch(() => known.delete(asset));
  return set;
}
