import type { AssetDefinition } from "../define/asset.js";
import type { CodeVersion, Ledger } from "../ledger/ledger.js";
import type { Cause } from "./causes.js";
import type { ParamValues } from "./params.js";
import type { PartitionSet } from "./partition-set.js";

/** What `observe` gave for one partition. */
export type Observation = { readonly token: string } | { readonly error: string };

/** All that the planner is told about one asset. */
export interface AssetFacts {
  readonly asset: AssetDefinition;
  readonly code: CodeVersion;
  readonly params: ParamValues;
  readonly partitions: PartitionSet;
  /** Undefined while there is no table. */
  readonly ledger: Ledger | undefined;
  /** By partition. One that is absent was not observed. */
  readonly observations: ReadonlyMap<string, Observation>;
  /** By partition: why `added()` can take it no further. */
  readonly rebuilds?: ReadonlyMap<string, readonly Cause[]>;
  /** Why an external table could not be read. */
  readonly problem?: string | undefined;
  /** When an external table's rows last changed. */
  readonly changedAt?: number | undefined;
}

/** Some assets, with all that is upstream of them, each after its prerequisites. */
export interface Facts {
  readonly now: number;
  readonly timezone: string;
  readonly assets: ReadonlyMap<string, AssetFacts>;
}

export function factsOf(facts: Facts, asset: { readonly key: string }): AssetFacts {
  return facts.assets.get(asset.key) as AssetFacts;
}
