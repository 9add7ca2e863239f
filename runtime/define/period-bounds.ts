import type { AssetDefinition } from "./asset.js";
import { addPeriods, periodStart, timestampText } from "./calendar.js";
import { grainOf, isPeriods } from "./partitions.js";

export type Edge = "start" | "end";

/** How a plain bound meets a date: compared with one, cast to one, or compared with one as text, as in SQLite. */
export type BoundChange = "date" | "cast" | "text";

/** Which plain bound a parameter's name stands for, if any. */
export function edgeOf(name: string): Edge | undefined {
  return name === "partition_start" ? "start" : name === "partition_end" ? "end" : undefined;
}

/** A period's bounds as the clock of its zone shows them, spelt as `t.timestampNtz()` is. */
export function localBounds(
  { partitions }: Pick<AssetDefinition, "partitions">,
  key: string | undefined,
): Record<Edge, string> | undefined {
  if (!isPeriods(partitions) || key === undefined) return undefined;
  const wall = periodStart(key, grainOf(partitions)) as number;
  const spell = (time: number): string => timestampText(time).slice(0, -1);
  return { start: spell(wall), end: spell(addPeriods(wall, grainOf(partitions), 1)) };
}

/** The zone of an asset's periods. Undefined if it has none. */
export function zoneOf({ partitions }: Pick<AssetDefinition, "partitions">, configured: string): string | undefined {
  return isPeriods(partitions) ? (partitions.timezone ?? configured) : undefined;
}

/** What to say where a plain bound meets a time with no zone. `sigil` is what a parameter starts with. */
export function zonelessWarning(zone: string, sigil: "$" | ":"): string {
  const [start, end] = [`${sigil}partition_start`, `${sigil}partition_end`];
  const inUtc =
    sigil === "$"
      ? `CAST(${start} AS TIMESTAMP) and CAST(${end} AS TIMESTAMP) (on Spark, AS TIMESTAMP_NTZ)`
      : `${start}_utc and ${end}_utc`;
  return `a time with no zone is compared with the period's bounds, so it is taken to be in UTC, while the periods are in ${zone}. If it is local time, write ${start}_local and ${end}_local. If it is UTC, write ${inUtc}.`;
}
