import { type Asset, type AssetDefinition, definitionOf } from "./asset.js";
import { EXAMPLE_KEY, type Grain, periodStart } from "./calendar.js";
import { isNested } from "./data-type.js";
import {
  expectColumnNames,
  expectOptions,
  expectTexts,
  expectTimezone,
  expectType,
  expectWhole,
  refuse,
} from "./validation.js";

/** The partition that a step builds. `start` and `end` are instants, and `end` is the start of the next period. */
export interface Partition {
  readonly key: string;
  readonly start?: string;
  readonly end?: string;
}

interface ColumnOptions<Name extends string> {
  /** The string column that Medallion adds, holding the key. */
  readonly column: Name;
  /** That column's description. */
  readonly description?: string;
}

export interface PeriodOptions<Name extends string> extends ColumnOptions<Name> {
  readonly start: string;
  /** Inclusive. Without it the keys run to the last complete period. */
  readonly end?: string | undefined;
  /** By default the config's. */
  readonly timezone?: string;
  /** Adds the period that is still open. It is stale once more after it closes. */
  readonly includeCurrent?: boolean;
}

export interface Periods<Name extends string = string> extends PeriodOptions<Name> {
  readonly kind: Grain;
}

export interface ListedKeys<Name extends string = string> extends ColumnOptions<Name> {
  readonly kind: "values";
  readonly keys: readonly string[];
}

export interface TableKeys<Name extends string = string> extends ColumnOptions<Name> {
  readonly kind: "fromTable";
  readonly asset: Asset;
  readonly key: string;
}

export type Partitions<Name extends string = string> = Periods<Name> | ListedKeys<Name> | TableKeys<Name>;

export function isPeriods(partitions: Partitions | undefined): partitions is Periods {
  return partitions !== undefined && partitions.kind in EXAMPLE_KEY;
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

function periods<Name extends string>(kind: Grain, options: PeriodOptions<Name>): Periods<Name> {
  const what = `${kind}()`;
  expectColumnOptions(options, ["start", "end", "timezone", "includeCurrent"], what);
  expectTimezone(options.timezone, what);
  expectType(options.includeCurrent, "boolean", `${what}'s includeCurrent`);
  for (const bound of options.end === undefined ? (["start"] as const) : (["start", "end"] as const)) {
    const key = options[bound];
    if (typeof key !== "string" || periodStart(key, kind) === undefined) {
      refuse(`${what} cannot have the ${bound} ${JSON.stringify(key)}. Give a key such as "${EXAMPLE_KEY[kind]}".`);
    }
  }
  if (options.end !== undefined && options.end < options.start) {
    refuse(`${what} ends at ${options.end}, before it starts at ${options.start}.`);
  }
  return { kind, ...options };
}

/** One partition an hour, with keys such as `2024-01-31T05`. */
export const hourly = <Name extends string>(options: PeriodOptions<Name>): Periods<Name> => periods("hourly", options);

/** One partition a day, with keys such as `2024-01-31`. */
export const daily = <Name extends string>(options: PeriodOptions<Name>): Periods<Name> => periods("daily", options);

/** One partition a month, with keys such as `2024-01`. */
export const monthly = <Name extends string>(options: PeriodOptions<Name>): Periods<Name> =>
  periods("monthly", options);

/** One partition for each of a fixed list of keys. */
export function values<Name extends string>(options: Omit<ListedKeys<Name>, "kind">): ListedKeys<Name> {
  expectColumnOptions(options, ["keys"], "values()");
  expectTexts(options.keys, "values()'s keys");
  const unstorable = options.keys.find((key) => UNSTORABLE_PARTITION_VALUES.includes(key));
  if (unstorable) refuse(`values() cannot have the key "${unstorable}", which Delta reads back as null.`);
  return { kind: "values", ...options, keys: [...options.keys] };
}

/** One partition for each distinct value of another asset's column. That asset is built first, but is not an input. */
export function fromTable<Name extends string, Row>(
  options: ColumnOptions<Name> & {
    readonly asset: Asset<Asset["layer"], Row>;
    readonly key: NoInfer<keyof Row & string>;
  },
): TableKeys<Name> {
  expectColumnOptions(options, ["asset", "key"], "fromTable()");
  const { tableColumns } = definitionOf(options.asset, "fromTable()'s asset");
  if (tableColumns) {
    expectColumnNames(
      [options.key],
      tableColumns.map(({ name }) => name),
      "fromTable()'s key",
    );
    if (tableColumns.some(({ name, type }) => name === options.key && isNested(type))) {
      refuse(`fromTable()'s key "${options.key}" has to be a column of a plain type.`);
    }
  }
  return { kind: "fromTable", ...options };
}

/** A dependency that also shows the partitions before a step's own. */
export interface Trailing<A extends Asset = Asset> {
  readonly asset: A;
  readonly trailing: number;
}

/** In `deps`: a partition's own slice of `asset`, and the `count` partitions before it. */
export function trailing<A extends Asset>(asset: A, count: number): Trailing<A> {
  const definition = definitionOf(asset, "trailing()'s asset");
  if (!definition.partitions) refuse(`trailing() needs a partitioned asset, and ${definition.key} is not one.`);
  expectWhole(count, 0, "trailing()'s count");
  return { asset, trailing: count };
}
