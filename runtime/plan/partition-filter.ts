import type { Grain } from "../define/calendar.js";
import { addPeriods, periodStart } from "../define/calendar.js";
import { MedallionError } from "../errors.js";
import type { AssetFacts } from "./facts.js";
import type { PartitionSet } from "./partition-set.js";

/** Keys and inclusive ranges, as `"2023-01..2023-03,2023-05"`. */
export type PartitionSelection = string | readonly string[] | undefined;

const PERIOD_PREFIX = /^(\d{4}(-\d\d(-\d\d(T\d\d)?)?)?)?$/;

/** Periods are compared as far as both are spelt, so a month names its days, and a day its week and its month. */
function periodsNamed(set: PartitionSet, keys: readonly string[], item: string): string[] {
  const [from = "", to = from, ...more] = item.split("..");
  if (more.length > 0 || !PERIOD_PREFIX.test(from) || !PERIOD_PREFIX.test(to)) return [];
  return keys.filter((key) => set.lastPartOf(key) >= from.slice(0, key.length) && key.slice(0, to.length) <= to);
}

function matches(set: PartitionSet, item: string): readonly string[] {
  if (set.indexOf(item) >= 0) return [item];
  const bounds = item.split("..");
  const [from = "", to = from] = bounds;
  if (bounds.length > 2) return [];
  if (set.isPeriods || (bounds.length === 2 && set.keys.every((key) => PERIOD_PREFIX.test(key))))
    return periodsNamed(set, set.keys, item);
  const first = from === "" ? 0 : set.indexOf(from);
  const last = to === "" ? set.keys.length - 1 : set.indexOf(to);
  return first < 0 || last < 0 ? [] : set.keys.slice(first, last + 1);
}

function itemsOf(selection: string | readonly string[], assets: readonly AssetFacts[]): string[] {
  const isKey = (text: string): boolean => assets.some(({ partitions }) => partitions.indexOf(text) >= 0);
  const items = [selection].flat().flatMap((text) => (isKey(text) ? text : text.split(",").map((item) => item.trim())));
  return items.filter(Boolean);
}

/**
 * The keys that `--partitions` names in each partitioned asset. An item that names none anywhere is a mistake, unless
 * `keysMayGrow`.
 */
export function filterPartitions(
  selection: string | readonly string[],
  assets: readonly AssetFacts[],
  keysMayGrow: boolean,
): Map<string, Set<string>> {
  const partitioned = assets.filter(({ asset }) => asset.partitions);
  const chosen = new Map(partitioned.map(({ asset }) => [asset.key, new Set<string>()]));
  const items = itemsOf(selection, partitioned);
  if (items.length === 0)
    throw new MedallionError("USAGE", "The list of partitions is empty. Name some, or leave it out.");
  for (const item of items) {
    let found = keysMayGrow;
    for (const { asset, partitions } of partitioned) {
      for (const key of matches(partitions, item)) {
        found = true;
        chosen.get(asset.key)?.add(key);
      }
    }
    if (found) continue;
    const waits = partitioned.find(({ partitions }) => periodsNamed(partitions, partitions.waiting, item).length > 0);
    if (waits) {
      const message = `No partition matches "${item}" yet. In ${waits.asset.key} it waits until its inputs cover the whole period.`;
      throw new MedallionError("UNKNOWN_PARTITION", message);
    }
    const example = partitioned.at(-1);
    const keys = example?.partitions.keys ?? [];
    const advice = example
      ? `${example.asset.key} has ${keys.length === 0 ? "none yet" : `${keys[0]} to ${keys.at(-1)}`}.`
      : "Nothing selected is partitioned.";
    throw new MedallionError("UNKNOWN_PARTITION", `No partition matches "${item}". ${advice}`);
  }
  return chosen;
}

/** Whether the selection takes in all of a period. A day names its month too, but not the month's other days. A week is named whole by its key. */
export function namesWhole(selection: string | readonly string[], { partitions }: AssetFacts, key: string): boolean {
  if (!partitions.isPeriods) return true;
  return itemsOf(selection, []).some((item) => {
    const [from = "", to = from] = item.split("..");
    const startsBefore = key >= from || periodStartsAt(key, from);
    const last = partitions.lastPartOf(key);
    const endsAfter =
      to === key ||
      (to.length <= last.length
        ? last.slice(0, to.length) <= to
        : last < to.slice(0, last.length) || periodEndsAt(last, to));
    return startsBefore && endsAfter;
  });
}

const spelledGrain = (key: string): Grain => (key.length > 10 ? "hourly" : key.length > 7 ? "daily" : "monthly");

/** The wall-clock time at which a key's period starts, or the period `offset` after it. */
const wallOf = (key: string, offset: number): number =>
  addPeriods(periodStart(key, spelledGrain(key)) ?? Number.NaN, spelledGrain(key), offset);

const periodStartsAt = (key: string, finer: string): boolean => wallOf(key, 0) === wallOf(finer, 0);

const periodEndsAt = (key: string, finer: string): boolean => wallOf(key, 1) === wallOf(finer, 1);
