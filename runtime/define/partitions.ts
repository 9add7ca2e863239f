import type { NodeLayer } from "./asset.js";
import { type Asset, type AssetDefinition, tableDefinitionOf } from "./asset.js";
import { type Grain, isWeekly, periodKey, periodStart, WEEKDAYS, type Weekday } from "./calendar.js";
import { isNested } from "./data-type.js";
import {
  expectColumnNames,
  expectOneOf,
  expectOptions,
  expectTexts,
  expectTimezone,
  expectType,
  expectWhole,
  refuse,
} from "./validation.js";

/** The partition that a step builds. `start` and `end` are instants, and `end` is the start of the next period. */
export interface Partition {
  /** As `"2024-01-31"` for a day. */
  readonly key: string;
  /** When its period begins. Only periods have it. */
  readonly start?: string;
  /** When the next period begins. Only periods have it. */
  readonly end?: string;
}

interface ColumnOptions<Name extends string> {
  /** The string column that Medallion adds, holding the key. */
  readonly column: Name;
  /** That column's description. */
  readonly description?: string;
}

export interface PeriodOptions<Name extends string> extends ColumnOptions<Name> {
  /** The first key, as `"2024-01-31"` for days. */
  readonly start: string;
  /** Inclusive. Without it the keys run to the last complete period. */
  readonly end?: string | undefined;
  /** By default the config's. */
  readonly timezone?: string;
  /** Adds the period that is still open. It is stale once more after it closes. */
  readonly includeCurrent?: boolean;
}

export interface WeekOptions<Name extends string> extends PeriodOptions<Name> {
  /** The day on which each week starts. By default `"monday"`. */
  readonly weekStart?: Weekday;
}

const EXAMPLE_KEY = { hourly: "2024-01-31T05", daily: "2024-01-31", weekly: "2024-01-29", monthly: "2024-01" } as const;

export interface Periods<Name extends string = string> extends WeekOptions<Name> {
  /** The function that made it. */
  readonly kind: keyof typeof EXAMPLE_KEY;
}

export interface ListedKeys<Name extends string = string> extends ColumnOptions<Name> {
  /** The function that made it. */
  readonly kind: "values";
  /** One for each partition. */
  readonly keys: readonly string[];
}

export interface TableKeys<Name extends string = string> extends ColumnOptions<Name> {
  /** The function that made it. */
  readonly kind: "fromTable";
  /** The asset whose rows give the keys. */
  readonly asset: Asset<NodeLayer>;
  /** Its column that holds them. */
  readonly key: string;
}

export type Partitions<Name extends string = string> = Periods<Name> | ListedKeys<Name> | TableKeys<Name>;

export function isPeriods(partitions: Partitions | undefined): partitions is Periods {
  return partitions !== undefined && partitions.kind in EXAMPLE_KEY;
}

export function grainOf({ kind, weekStart = "monday" }: Periods): Grain {
  return kind === "weekly" ? `weekly:${weekStart}` : kind;
}

/** The asset whose rows supply this one's keys, if there is one. */
export function keyAssetOf(asset: AssetDefinition): AssetDefinition | undefined {
  return asset.partitions?.kind === "fromTable" ? (asset.partitions.asset as AssetDefinition) : undefined;
}

/** Delta reads these two partition values back as null, so neither can be stored. */
export const UNSTORABLE_PARTITION_VALUES: readonly string[] = ["", "__HIVE_DEFAULT_PARTITION__"];

function expectColumnOptions(options: ColumnOptions<string>, others: readonly string[], what: string): void {
  expectOptions(options, ["column", "description", ...others], what);
  expectType(options.description, "string", `${what}'s description`);
  if (typeof options.column !== "string") refuse(`${what} needs a column: the name under which its key is stored.`);
}

function expectKey(periods: Periods, bound: "start" | "end"): void {
  const { kind, weekStart = "monday", [bound]: key } = periods;
  const grain = grainOf(periods);
  if (typeof key === "string" && periodStart(key, grain) !== undefined) return;
  const problem = `${kind}() cannot have the ${bound} ${JSON.stringify(key)}.`;
  if (!isWeekly(grain)) refuse(`${problem} Give a key such as "${EXAMPLE_KEY[kind]}".`);
  const day = typeof key === "string" ? periodStart(key, "daily") : undefined;
  const week = periodKey(day ?? Date.parse(EXAMPLE_KEY.weekly), grain);
  const advice = day === undefined ? `such as "${week}"` : `which for that week is "${week}"`;
  refuse(`${problem} A week's key is the date of its weekStart, a ${weekStart}, ${advice}.`);
}

function periods<Name extends string>(kind: Periods["kind"], options: WeekOptions<Name>): Periods<Name> {
  const what = `${kind}()`;
  const ofWeeks = kind === "weekly" ? ["weekStart"] : [];
  expectColumnOptions(options, ["start", "end", "timezone", "includeCurrent", ...ofWeeks], what);
  expectTimezone(options.timezone, what);
  expectType(options.includeCurrent, "boolean", `${what}'s includeCurrent`);
  expectOneOf(options.weekStart, WEEKDAYS, `${what}'s weekStart`);
  const declared = { kind, ...options };
  expectKey(declared, "start");
  if (options.end !== undefined) expectKey(declared, "end");
  if (options.end !== undefined && options.end < options.start) {
    refuse(`${what} ends at ${options.end}, before it starts at ${options.start}.`);
  }
  return declared;
}

/** One partition an hour, with keys such as `2024-01-31T05`. */
export const hourly = <Name extends string>(options: PeriodOptions<Name>): Periods<Name> => periods("hourly", options);

/**
 * One partition a day, with keys such as `2024-01-31`.
 *
 * @example
 * silver("orders", {
 *   deps: { raw },
 *   partitions: daily({ column: "day", start: "2024-01-01" }),
 *   sql: "select id, amount from raw where placed_at >= $partition_start and placed_at < $partition_end",
 * });
 */
export const daily = <Name extends string>(options: PeriodOptions<Name>): Periods<Name> => periods("daily", options);

/** One partition a week. Its key is the date of its first day, such as `2024-01-29`. */
export const weekly = <Name extends string>(options: WeekOptions<Name>): Periods<Name> => periods("weekly", options);

/** One partition a month, with keys such as `2024-01`. */
export const monthly = <Name extends string>(options: PeriodOptions<Name>): Periods<Name> =>
  periods("monthly", options);

/**
 * One partition for each of a fixed list of keys.
 *
 * @example
 * const partitions = values({ column: "region", keys: ["north", "south"] });
 */
export function values<Name extends string>(options: Omit<ListedKeys<Name>, "kind">): ListedKeys<Name> {
  expectColumnOptions(options, ["keys"], "values()");
  expectTexts(options.keys, "values()'s keys");
  const unstorable = options.keys.find((key) => UNSTORABLE_PARTITION_VALUES.includes(key));
  if (unstorable) refuse(`values() cannot have the key "${unstorable}", which Delta reads back as null.`);
  return { kind: "values", ...options, keys: [...options.keys] };
}

/** Refuses a column that cannot give `fromTable()` its keys. Any passes while the asset's columns are unknown. */
export function expectKeyColumn({ tableColumns }: AssetDefinition, key: string): void {
  expectColumnNames(
    [key],
    tableColumns?.map(({ name }) => name),
    "fromTable()'s key",
  );
  if (tableColumns?.some(({ name, type }) => name === key && isNested(type))) {
    refuse(`fromTable()'s key "${key}" has to be a column of a plain type.`);
  }
}

/**
 * One partition for each distinct value of another asset's column. That asset is built first, but is not an input.
 *
 * @example
 * const partitions = fromTable({ column: "account", asset: accounts, key: "id" });
 */
export function fromTable<Name extends string, Row>(
  options: ColumnOptions<Name> & {
    /** The asset whose rows give the keys. */
    readonly asset: Asset<Asset["layer"], Row>;
    /** Its column that holds them. */
    readonly key: NoInfer<keyof Row & string>;
  },
): TableKeys<Name> {
  expectColumnOptions(options, ["asset", "key"], "fromTable()");
  expectKeyColumn(tableDefinitionOf(options.asset, "fromTable()'s asset"), options.key);
  return { kind: "fromTable", ...options };
}

/** A dependency that also shows the partitions before a step's own. */
export interface Trailing<A extends Asset = Asset> {
  /** The asset that is read. */
  readonly asset: A;
  /** How many earlier partitions are shown. */
  readonly trailing: number;
}

/**
 * In `deps`: a partition's own slice of `asset`, and the `count` partitions before it.
 *
 * @example
 * gold("seven_days", {
 *   deps: { sales: trailing(sales, 6) },
 *   partitions: daily({ column: "day", start: "2024-01-07" }),
 *   sql: "select sum(amount) as amount from sales",
 * });
 */
export function trailing<A extends Asset>(asset: A, count: number): Trailing<A> {
  const definition = tableDefinitionOf(asset, "trailing()'s asset");
  if (!definition.partitions) refuse(`trailing() needs a partitioned asset, and ${definition.key} is not one.`);
  expectWhole(count, 0, "trailing()'s count");
  return { asset, trailing: count };
}
