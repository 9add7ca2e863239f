import type { AssetDefinition } from "../../define/asset.js";
import type { TableState } from "../../delta/table-state.js";
import { WHOLE } from "../../ledger/ledger.js";
import type { Project } from "../../project/project.js";
import { timelineOf } from "../../project/timeline.js";
import { combine, type Figures, nullShare } from "./figures.js";
import { findOddities, type Oddity, presentKeys } from "./oddities.js";
import { type Replay, replayLog } from "./replay.js";

/** Each member is null where the statistics do not say. */
export interface ColumnProfile {
  readonly nullShare: number | null;
  readonly min: string | null;
  readonly max: string | null;
}

/** The whole table after a commit that changed its rows. */
export interface VersionProfile {
  readonly version: number;
  readonly at: string;
  readonly rows: number | null;
  /** In the order of `Profile.columns`. */
  readonly columns: readonly ColumnProfile[];
}

export interface Profile {
  readonly asset: string;
  /** Nested columns have no statistics, and are left out. */
  readonly columns: readonly string[];
  /** Oldest first. */
  readonly versions: readonly VersionProfile[];
  /** In the order of their keys. None for an unpartitioned asset. */
  readonly partitions: readonly { readonly key: string; readonly rows: number | null }[];
  /** The recent ones first. */
  readonly oddities: readonly Oddity[];
}

const MOST_ODDITIES = 200;

const rowsOrNull = ({ rows }: Figures): number | null => (Number.isNaN(rows) ? null : rows);

function versionProfile(replay: Replay, version: number, at: number, partition: string | undefined): VersionProfile {
  const keys = partition === undefined ? [...replay.partitions.keys()] : [partition];
  const parts = keys.map((key) => replay.figuresOf(key));
  const whole = combine(parts, replay.columns);
  const columns = replay.columns.map(({ name }) => {
    const figures = whole.columns.get(name);
    return { nullShare: nullShare(figures) ?? null, min: figures?.min ?? null, max: figures?.max ?? null };
  });
  return { version, at: new Date(at).toISOString(), rows: rowsOrNull(whole), columns };
}

/** An asset's rows and columns over time, from its log alone. With `partition`, the versions are that partition's. */
export async function profileOf(project: Project, asset: AssetDefinition, partition?: string): Promise<Profile> {
  if (!(await project.tableOf(asset).refresh())) {
    return { asset: asset.key, columns: [], versions: [], partitions: [], oddities: [] };
  }
  const timeline = await timelineOf(project, asset);
  const versions: VersionProfile[] = [];
  const replay = await replayLog(timeline, (sofar, version, at) => {
    if (partition !== undefined && sofar.partitions.get(partition)?.writes.at(-1)?.version !== version) return;
    versions.push(versionProfile(sofar, version, at, partition));
  });
  const oddities = findOddities(asset, timeline.latest, replay);
  return {
    asset: asset.key,
    columns: replay.columns.map(({ name }) => name),
    versions,
    partitions: presentKeys(replay, timeline.latest)
      .filter((key) => key !== WHOLE)
      .map((key) => ({ key, rows: rowsOrNull(replay.figuresOf(key)) })),
    oddities: oddities.sort((a, b) => Number(b.recent) - Number(a.recent)).slice(0, MOST_ODDITIES),
  };
}

const recentByState = new WeakMap<Pick<TableState, "version">, readonly Oddity[]>();

/** What marks an asset's card. `state` is its table's latest, and the log is read once for each. */
export async function recentOddities(
  project: Project,
  asset: AssetDefinition,
  state: Pick<TableState, "version" | "partitions">,
): Promise<readonly Oddity[]> {
  const hasNoPast = state.version === 0 && state.partitions.size <= 1;
  if (hasNoPast) return [];
  const known = recentByState.get(state);
  if (known) return known;
  const timeline = await timelineOf(project, asset);
  const found = findOddities(asset, timeline.latest, await replayLog(timeline)).filter(({ recent }) => recent);
  recentByState.set(state, found);
  return found;
}
