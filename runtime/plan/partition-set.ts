import type { AssetDefinition } from "../define/asset.js";
import type { Grain } from "../define/calendar.js";
import {
  addPeriods,
  instantOf,
  isWeekly,
  periodKey,
  periodStart,
  timestampText,
  wallTime,
} from "../define/calendar.js";
import { grainOf, isPeriods, type Partition, type Periods } from "../define/partitions.js";
import { MedallionError } from "../errors.js";
import { type Ledger, WHOLE } from "../ledger/ledger.js";
import { coveredUntil } from "./coverage.js";

export const MOST_PARTITIONS = 1_000_000;

/** A run of a set's keys: from the first index up to, and not including, the second. */
export type Range = readonly [number, number];

/** An asset's partition keys at one moment, in order. */
export class PartitionSet {
  readonly keys: readonly string[];
  /** Periods that have ended, and that an input does not cover yet. Like an open period, they are not among the keys. */
  readonly waiting: readonly string[] = [];
  /** False while the asset that supplies the keys has not been built. */
  readonly known: boolean;
  readonly #column: string | undefined;
  readonly #calendar: { readonly grain: Grain; readonly timezone: string } | undefined;
  readonly #withKeys: (keys: readonly string[]) => PartitionSet;
  readonly #widened = new WeakMap<Ledger, PartitionSet>();
  #indexes: Map<string, number> | undefined;

  /** `exactKeys` takes the place of the keys that the asset declares. */
  constructor(
    asset: AssetDefinition,
    now: number,
    timezone: string,
    tableKeys: readonly string[] | undefined,
    exactKeys?: readonly string[],
  ) {
    const { partitions } = asset;
    this.#withKeys = (keys) => new PartitionSet(asset, now, timezone, tableKeys, keys);
    this.#column = partitions?.column;
    this.known = partitions?.kind !== "fromTable" || tableKeys !== undefined;
    if (isPeriods(partitions))
      this.#calendar = { grain: grainOf(partitions), timezone: partitions.timezone ?? timezone };
    if (exactKeys) {
      this.keys = exactKeys;
    } else if (isPeriods(partitions)) {
      const keys = periodKeys(partitions, now, partitions.timezone ?? timezone);
      const covered = partitions.includeCurrent ? Infinity : coveredUntil(asset, now, timezone);
      this.waiting = keys.splice(keys.findLastIndex((key) => this.#instant(key, 1) <= covered) + 1);
      this.keys = keys;
    } else {
      this.keys = partitions ? (partitions.kind === "values" ? partitions.keys : (tableKeys ?? [])) : [WHOLE];
    }
    if (this.keys.length > MOST_PARTITIONS) {
      const message = `it has more than ${MOST_PARTITIONS} partitions. Start later, or make them coarser.`;
      throw new MedallionError("LIMIT_EXCEEDED", message, { asset: asset.key });
    }
  }

  get isPeriods(): boolean {
    return this.#calendar !== undefined;
  }

  /** -1 for a key that is not in the set. */
  indexOf(key: string): number {
    this.#indexes ??= new Map(this.keys.map((each, index) => [each, index]));
    return this.#indexes.get(key) ?? -1;
  }

  /** This set with the built partitions that have left it, each in its place. It is this very set if there are none. */
  withRetired(ledger: Ledger | undefined): PartitionSet {
    if (!ledger || this.#column === undefined) return this;
    const set = this.#widened.get(ledger) ?? this.#widen(ledger);
    this.#widened.set(ledger, set);
    return set;
  }

  #widen(ledger: Ledger): PartitionSet {
    const grain = this.#calendar?.grain;
    const retired: string[] = [];
    for (const [key, { entry }] of ledger.partitions) {
      if (!entry || key === WHOLE || this.indexOf(key) >= 0 || this.waiting.includes(key)) continue;
      if (!grain || periodStart(key, grain) !== undefined) retired.push(key);
    }
    if (retired.length === 0) return this;
    const keys = [...retired.sort(), ...this.keys];
    // A list in an order of its own does not say where a key used to be, so those that have left come first.
    const isSorted = this.keys.every((key, index) => index === 0 || (this.keys[index - 1] as string) < key);
    return this.#withKeys(isSorted ? keys.sort() : keys);
  }

  /** Whether each partition of `reader` sees a part of this set that its own key or period selects. */
  isSlicedBy(reader: PartitionSet): boolean {
    if (this.#column === undefined || reader.#column === undefined) return false;
    // Periods and listed keys are separate dimensions, unless they share their column's name.
    return this.isPeriods === reader.isPeriods || this.#column === reader.#column;
  }

  /** The instant at which a key's period starts, or the period `offset` after it. */
  #instant(key: string, offset: number): number {
    const { grain, timezone } = this.#calendar as { grain: Grain; timezone: string };
    return instantOf(addPeriods(periodStart(key, grain) as number, grain, offset), timezone);
  }

  /** A week's key is its first day, so this gives its last. Any other key spells its whole period, and stays as it is. */
  lastPartOf(key: string): string {
    if (!this.#calendar || !isWeekly(this.#calendar.grain)) return key;
    return periodKey(addPeriods(periodStart(key, "daily") as number, "daily", 6), "daily");
  }

  isOpen(key: string, now: number): boolean {
    return this.isPeriods && this.#instant(key, 1) > now;
  }

  describe(key: string): Partition | undefined {
    if (this.#column === undefined) return undefined;
    if (!this.isPeriods) return { key };
    return { key, start: timestampText(this.#instant(key, 0)), end: timestampText(this.#instant(key, 1)) };
  }

  /** The part of this set that the partition `key` of `reader` sees. */
  sliceFor(reader: PartitionSet, key: string, trailing: number): Range {
    if (!this.isSlicedBy(reader)) return [0, this.keys.length];
    if (this.#calendar && reader.#calendar) {
      const { grain, timezone } = this.#calendar;
      const alike = grain === reader.#calendar.grain && timezone === reader.#calendar.timezone;
      const same = alike ? this.indexOf(key) : -1;
      if (same >= 0) return [Math.max(0, same - trailing), same + 1];
      const [start, end] = [reader.#instant(key, 0), reader.#instant(key, 1)];
      return [
        this.#firstWhere((own) => this.#instant(own, 1 + trailing) > start),
        this.#firstWhere((own) => this.#instant(own, 0) >= end),
      ];
    }
    const index = this.indexOf(key);
    return index < 0 ? [0, 0] : [Math.max(0, index - trailing), index + 1];
  }

  /** Whether that partition would see `own`, a key from outside this set, if it came back. It errs towards yes. */
  wouldShow(own: string, reader: PartitionSet, key: string): boolean {
    if (reader.#column === undefined) return true;
    if (!this.#calendar || !reader.#calendar) return this.isPeriods !== reader.isPeriods || own === key;
    if (periodStart(own, this.#calendar.grain) === undefined) return false;
    return this.#instant(own, 1) > reader.#instant(key, 0) && this.#instant(own, 0) < reader.#instant(key, 1);
  }

  #firstWhere(holds: (key: string) => boolean): number {
    let [low, high] = [0, this.keys.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (holds(this.keys[middle] as string)) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

function periodKeys(periods: Periods, now: number, timezone: string): string[] {
  const { start, end, includeCurrent } = periods;
  const grain = grainOf(periods);
  const keys: string[] = [];
  const last = end === undefined ? Infinity : (periodStart(end, grain) as number);
  let wall = periodStart(start, grain) as number;
  while (wall <= last && keys.length <= MOST_PARTITIONS) {
    const next = addPeriods(wall, grain, 1);
    const opens = instantOf(wall, timezone);
    const closes = instantOf(next, timezone);
    // An `end` in the future does not bring its periods any sooner.
    if ((includeCurrent ? opens : closes) > now) break;
    const skippedByClockChange = opens >= closes && wallTime(opens, timezone) !== wall;
    if (!skippedByClockChange) keys.push(periodKey(wall, grain));
    wall = next;
  }
  return keys;
}
