import type { AssetDefinition } from "../define/asset.js";
import { addPeriods, instantOf, periodKey, periodStart, wallTime } from "../define/calendar.js";
import { grainOf, isPeriods, type Periods } from "../define/partitions.js";

/** The instant at which the period `offset` after a key's starts. */
export function instantAt(periods: Periods, key: string, offset: number, timezone: string): number {
  const grain = grainOf(periods);
  const wall = addPeriods(periodStart(key, grain) as number, grain, offset);
  return instantOf(wall, periods.timezone ?? timezone);
}

/**
 * The instant up to which the inputs of an asset's periods, at any depth, have periods of their own. A period that ends
 * later would be built short, so it waits.
 */
export function coveredUntil(reader: AssetDefinition, now: number, timezone: string): number {
  const reaches = new Map<AssetDefinition, number>();
  const ofInputs = ({ inputs }: AssetDefinition): number =>
    Math.min(...inputs.map(({ asset }) => reaches.get(asset) ?? reachOf(asset)));

  function reachOf(asset: AssetDefinition): number {
    const { partitions } = asset;
    if (!isPeriods(partitions) || partitions.includeCurrent) return Infinity;
    const wall = wallTime(Math.min(now, ofInputs(asset)), partitions.timezone ?? timezone);
    const next = periodKey(wall, grainOf(partitions));
    // Nothing is waited for that will never come: before its start, or after its end.
    const isOver = partitions.end !== undefined && next > partitions.end;
    const starts = [next, partitions.start].map((key) => instantAt(partitions, key, 0, timezone));
    const reach = isOver ? Infinity : Math.max(...starts);
    reaches.set(asset, reach);
    return reach;
  }
  return ofInputs(reader);
}
