import type { Asset, Output } from "../define/asset.js";
import type { AssetOptions, Dependencies, None, PartitionOf } from "../define/asset-options.js";
import type { Dependency, RunContext } from "../define/body.js";
import type { Columns, ReadRow } from "../define/columns.js";
import type { Destination } from "../define/destination.js";
import type { InferGiven, OutputNameOrProblem } from "../define/option-problems.js";
import type { Partition, Partitions, Trailing } from "../define/partitions.js";

/** What an output's `run` is given. */
export interface OutputContext<
  Deps = Record<string, Dependency>,
  Params = Record<string, unknown>,
  P = Partition | undefined,
> extends Pick<RunContext<Deps, Params, P>, "deps" | "params" | "partition" | "signal" | "log" | "progress"> {
  /**
   * The same whenever this call is repeated: by a retry, after a crash, or in a later run. It differs once the inputs,
   * the parameters or the code do. Send it along, as an `Idempotency-Key`, so that the other side can tell a repeat.
   */
  readonly key: string;
}

/** The options that mean for an output what they mean for a table. */
export const SHARED_OPTIONS = [
  "description",
  "group",
  "owner",
  "tags",
  "params",
  "partitions",
  "version",
  "freshness",
  "retries",
  "timeout",
  "pool",
] as const;

type Deps = Readonly<Record<string, Asset | Trailing>>;

interface Written {
  /** One DuckDB query. Its rows are written in its order. */
  readonly sql: string;
  /**
   * A path, relative to the config, or a store's address, that ends in `.csv`, `.jsonl`, `.parquet` or `.xlsx`; or
   * `database(url).into("table")`. The path of a partitioned output holds `{partition}`.
   */
  readonly to: string | Destination;
  /** By default those of the query. */
  readonly columns?: Columns;
  readonly run?: never;
}

interface Called<Context> {
  /** Does anything else. It is called at least once for each change. */
  readonly run: (context: Context) => unknown;
  readonly sql?: never;
  readonly to?: never;
  readonly columns?: never;
}

export type OutputOptions<D extends Deps = Deps, Params extends Columns = Columns, P = Partitions | undefined> = Pick<
  AssetOptions<None, D, Params, P, never, never>,
  (typeof SHARED_OPTIONS)[number]
> & {
  /** At least one, of any layer. Each is a table of that name in `sql`, and a member of `deps` in `run`. */
  readonly deps: D;
} & (Written | Called<NoInfer<OutputContext<Dependencies<D>, ReadRow<Params>, PartitionOf<P>>>>);

export type DeclareOutput = <
  D extends Deps,
  Params extends Columns = None,
  P extends Partitions | undefined = undefined,
  Given = unknown,
>(
  name: NoInfer<OutputNameOrProblem<Given, keyof OutputOptions>>,
  options: OutputOptions<D, Params, P> & InferGiven<Given>,
) => Output;
