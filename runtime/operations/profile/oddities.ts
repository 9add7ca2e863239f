import type { AssetDefinition } from "../../define/asset.js";
import type { Field } from "../../define/data-type.js";
import type { TableState } from "../../delta/table-state.js";
import { WHOLE } from "../../ledger/ledger.js";
import { columnDepartures, type Departure, rowDepartures, SHORTEST_STEADY_PAST } from "./departures.js";
import { PAST_LENGTH, type PartitionWrite, type Replay } from "./replay.js";

/** A figure of a partition's present rows that is far from its past. */
export interface Oddity extends Departure {
  /** Null for an unpartitioned asset. */
  readonly partition: string | null;
  /** The version that wrote those rows. */
  readonly version: number;
  /** It is in the asset's latest writes or periods. Only these mark its card. */
  readonly recent: boolean;
}

const RECENT_PERIODS = 7;
const RECENT_MS = 7 * 86_400_000;

function fromOwnPast(columns: readonly Field[], writes: readonly PartitionWrite[]): Departure[] {
  const now = writes.at(-1);
  if (!now) return [];
  const past = writes.slice(0, -1);
  const totals = past.map(({ rows }) => rows);
  const batches = past.filter(({ appended }) => appended).map(({ added }) => added.rows);
  const hasUsualBatch = now.appended && batches.length >= SHORTEST_STEADY_PAST;
  const pastFigures = past.map(({ added }) => added);
  return [
    ...(hasUsualBatch
      ? rowDepartures(now.added.rows, batches, "new rows", "before")
      : rowDepartures(now.rows, totals, "rows", "before")),
    ...columnDepartures(columns, now.added, pastFigures, "before"),
  ];
}

function fromEarlierPeriods(columns: readonly Field[], replay: Replay, key: string, earlier: string[]): Departure[] {
  const now = replay.figuresOf(key);
  const past = earlier.map((each) => replay.figuresOf(each));
  const totals = past.map(({ rows }) => rows);
  const against = "in the periods before";
  return [...rowDepartures(now.rows, totals, "rows", against), ...columnDepartures(columns, now, past, against)];
}

/** The partitions that the table has now, in order. */
export function presentKeys(replay: Replay, latest: TableState): string[] {
  const withFiles = [...replay.partitions].filter(([, { files }]) => files.size > 0).map(([key]) => key);
  return [...new Set([...latest.partitions.keys(), ...withFiles])].sort();
}

/** Compares each partition with its own earlier writes, and a period also with those before it. The last key comes first. */
export function findOddities(asset: AssetDefinition, latest: TableState, replay: Replay): Oddity[] {
  const isHistory = asset.write.mode === "history";
  const columns = replay.columns.filter(({ name }) => !isHistory || name !== "valid_to");
  const hasPeriods = latest.scheme !== undefined && latest.scheme.kind !== "keys";
  const keys = presentKeys(replay, latest);
  const writesOf = (key: string): readonly PartitionWrite[] => replay.partitions.get(key)?.writes ?? [];
  const newest = keys.reduce((most, key) => Math.max(most, writesOf(key).at(-1)?.at ?? 0), 0);
  const byPartition = keys.map((key, index) => {
    const { version = latest.version, at = 0 } = writesOf(key).at(-1) ?? {};
    const place = { partition: key === WHOLE ? null : key, version };
    const own = fromOwnPast(columns, writesOf(key));
    const isWholePeriod = hasPeriods && !latest.partitions.get(key)?.entry?.open;
    const earlier = keys.slice(Math.max(0, index - PAST_LENGTH), index);
    const others = (isWholePeriod ? fromEarlierPeriods(columns, replay, key, earlier) : []).filter(
      ({ kind, column }) => !own.some((each) => each.kind === kind && each.column === column),
    );
    return [
      ...own.map((each) => ({ ...each, ...place, recent: newest - at <= RECENT_MS })),
      ...others.map((each) => ({ ...each, ...place, recent: keys.length - index <= RECENT_PERIODS })),
    ];
  });
  return byPartition.reverse().flat();
}
