import type { AssetDefinition, Input, Write } from "../define/asset.js";
import type { Grain } from "../define/calendar.js";
import { digest, stableJson } from "../define/digest.js";
import { grainOf, isPeriods } from "../define/partitions.js";
import type { CodeVersion } from "./ledger.js";

/** How an asset's rows are gathered and divided. Ledgers compare the digest of this very shape, so it must not change. */
export interface Rules {
  readonly write: Write;
  readonly partitionBy: readonly string[];
  /** By alias: the asset's key, and how many earlier periods are read, or that only new rows are. */
  readonly inputs: Readonly<Record<string, readonly [key: string, window: number | "added"]>>;
  /** The partition column. */
  readonly column?: string | undefined;
  readonly periods?: readonly [grain: Grain, timezone: string] | undefined;
}

export const windowOf = ({ added, trailing }: Input): number | "added" => (added ? "added" : trailing);

/** `timezone` is the config's. */
export function rulesOf({ write, partitionBy, inputs, partitions }: AssetDefinition, timezone: string): Rules {
  return {
    write,
    partitionBy,
    inputs: Object.fromEntries(inputs.map((input) => [input.alias, [input.asset.key, windowOf(input)]])),
    column: partitions?.column,
    periods: isPeriods(partitions) ? [grainOf(partitions), partitions.timezone ?? timezone] : undefined,
  };
}

export const rulesDigest = (rules: Rules): string => digest(stableJson(rules));

export function withRules(code: CodeVersion, rules: Rules): CodeVersion {
  return { ...code, rules: rulesDigest(rules), declared: rules };
}

/** How a table's rows are divided into ledger entries. */
export interface Scheme {
  readonly column: string;
  readonly kind: Grain | "keys";
}

export function schemeOf({ partitions }: AssetDefinition): Scheme | undefined {
  return partitions && { column: partitions.column, kind: isPeriods(partitions) ? grainOf(partitions) : "keys" };
}
