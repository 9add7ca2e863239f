import type { AssetDefinition } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import type { BoundChange } from "../define/period-bounds.js";
import type { CodeVersion, Ledger } from "../ledger/ledger.js";
import type { Rules, Scheme } from "../ledger/rules.js";
import type { Cause } from "./causes.js";
import type { ParamValues } from "./params.js";
import type { PartitionSet } from "./partition-set.js";
import type { SqlFiles, SqlReads } from "./sql-reads.js";
import type { WriteLimit } from "./write-limit.js";

/**
 * What `observe` gave for one partition, and the files that the SQL names: each is there if the asset has it. `gone`
 * warns that the source no longer has what was loaded. `releasedToken` is the token that release 0.1.0 would give
 * now, for a partition that it built and whose token differs. `drift` says how an output's destination differs from
 * what was written there.
 */
export type Observation =
  | { readonly token?: string; readonly files?: SqlFiles; readonly releasedToken?: string; readonly drift?: string }
  | { readonly token: string; readonly files?: SqlFiles; readonly gone: string }
  | { readonly error: string };

export interface RepeatedKey {
  /** How many rows repeat an earlier row's key. */
  readonly rows: number;
  readonly example: string;
  /** The rows are those with a null: in the column that dates a history, or in one of the key that came after them. */
  readonly lacks?: "time" | "column";
}

/** An asset's table as Delta has it. */
export interface StoredShape {
  readonly columns: readonly Field[];
  readonly partitionColumns: readonly string[];
  /** How the ledger divides it. Undefined for an unpartitioned table; null for one that only other writers have written. */
  readonly scheme: Scheme | undefined | null;
  /** It has a column of a type that Medallion reads, and cannot write. */
  readonly hasForeignTypes: boolean;
  /** Another writer gave it its present columns. */
  readonly isForeign: boolean;
}

/** All that the planner is told about one asset. */
export interface AssetFacts {
  readonly asset: AssetDefinition;
  readonly code: CodeVersion;
  readonly params: ParamValues;
  /** The names of the parameters that the request sets itself. */
  readonly overridden: readonly string[];
  readonly partitions: PartitionSet;
  readonly sqlReads: SqlReads;
  /** Undefined while there is no table. */
  readonly ledger: Ledger | undefined;
  /** A function, since few statuses need the schema parsed. */
  readonly storedShape: (() => StoredShape) | undefined;
  /** By digest: the rules that the ledger has only as a digest, where they could be worked out. */
  readonly recoveredRules?: ReadonlyMap<string, Rules> | undefined;
  /** Where the declared key is new, and the stored rows repeat it or lack a part of it. */
  readonly repeatedKey?: RepeatedKey | undefined;
  /** By partition. One that is absent was not observed. */
  readonly observations: ReadonlyMap<string, Observation>;
  /** By partition: why its last refresh failed. A step's own facts leave it out. */
  readonly failedRefreshes?: ReadonlyMap<string, string> | undefined;
  /** By partition: why `added()` can take it no further. */
  readonly rebuilds?: ReadonlyMap<string, readonly Cause[]>;
  /** How its bounds meet dates. Only worked out where an entry is from before they meant the local ones there. */
  readonly boundChanges?: readonly BoundChange[] | undefined;
  readonly writeLimit?: WriteLimit | undefined;
  /** Why an external table could not be read. */
  readonly problem?: string | undefined;
  /** When an external table's rows last changed. */
  readonly changedAt?: number | undefined;
}

/** Some assets, with all that is upstream of them, each after its prerequisites. */
export interface Facts {
  readonly now: number;
  readonly timezone: string;
  /** Undefined on main. Advised commands name it. */
  readonly branch: string | undefined;
  readonly assets: ReadonlyMap<string, AssetFacts>;
}

export function factsOf(facts: Facts, asset: { readonly key: string }): AssetFacts {
  return facts.assets.get(asset.key) as AssetFacts;
}
