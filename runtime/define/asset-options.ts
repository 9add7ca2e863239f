import type { Added } from "./added.js";
import type { Asset, Layer, RowOf } from "./asset.js";
import type { Connector, Dependency, ObserveContext, RunContext } from "./body.js";
import type { CheckOption } from "./check-option.js";
import type { Columns, Flatten, ReadRow, ReadValue, WrittenRow, WrittenValue } from "./columns.js";
import type { Duration } from "./duration.js";
import type { ExecutionOptions } from "./execution-policy.js";
import type { InferGiven, NameOrProblem } from "./option-problems.js";
import type { ListedKeys, Partition, Partitions, Periods, TableKeys, Trailing } from "./partitions.js";
import type { PythonFile } from "./python-file.js";
import type { BodyProblems } from "./row-problems.js";
import type { SinceOption } from "./since.js";

export type Deps = Readonly<Record<string, Asset | Trailing | Added>>;
export type None = Record<never, never>;

type AssetIn<D> = D extends Trailing<infer A> | Added<infer A> ? A : D extends Asset ? D : never;
type Name<C> = keyof C & string;
/** Where no columns are declared, only the query knows their names. */
type ColumnName<C> = [keyof C] extends [never] ? string : keyof C & string;

export type WriteOption<Key extends string> =
  | "overwrite"
  | "append"
  | "append-new"
  | "ignore"
  | "error"
  | {
      /** The key's columns. A new row updates the stored row of its key, or is added. */
      readonly merge: readonly Key[];
      /** Deletes the stored rows whose keys the new rows lack. */
      readonly deleteMissing?: boolean;
    }
  | {
      /** The new rows replace all the stored rows of their keys. Many rows may share a key. */
      readonly replace: readonly Key[];
    }
  | {
      /** The key's columns. Every version of a row is kept, with `valid_from` and `valid_to`. */
      readonly history: readonly Key[];
      /** The time or date column that gives `valid_from`. Versions may then come in any order, and several in a load. */
      readonly at?: Key;
      /** Closes the current version of each key that the new rows lack. */
      readonly deleteMissing?: boolean;
    };

export type PartitionOf<P> = P extends Periods
  ? Required<Partition>
  : P extends ListedKeys | TableKeys
    ? Partition
    : undefined;
type PartitionColumn<P> = P extends Partitions<infer Column> ? Column : never;
export type Dependencies<D extends Deps> = { readonly [Alias in keyof D]: Dependency<RowOf<AssetIn<D[Alias]>>> };

export interface AssetOptions<
  C extends Columns,
  D extends Deps,
  Params extends Columns,
  P,
  W,
  Output,
  S extends Name<C> = Name<C>,
> extends ExecutionOptions {
  /** What the table holds. The UI shows it. */
  readonly description?: string;
  /** The pipeline that it belongs to, for `group:name`. */
  readonly group?: string;
  /** Whom to ask about it. */
  readonly owner?: string;
  /** Labels to select it by, as `tag:name`. */
  readonly tags?: readonly string[];

  /** A `sql` body in DuckDB and `python()` may leave them out. They are then those of the result, all nullable. */
  readonly columns?: C;
  /** Each is a table of that name in `sql`, and a member of `deps` in `run`. */
  readonly deps?: D;
  /** Typed values that a run can set. Each is `$name` in `sql`, and a member of `params` in `run`. */
  readonly params?: Params;
  /**
   * Splits the table into parts that are built and turn stale one by one, as `daily({ column: "day", start:
   * "2024-01-01" })`.
   */
  readonly partitions?: P;
  /** Sets the layout of the files alone. */
  readonly partitionBy?: readonly NoInfer<ColumnName<C>>[];
  /** How new rows meet the stored ones. By default `"overwrite"`. */
  readonly write?: W;
  /** Tells a `run` body where the stored rows end, as `context.since`. It needs a keyed mode or `append-new`. */
  readonly since?: SinceOption<S>;
  /** Tests of the rows, by name. They run before anything is published. */
  readonly checks?: Readonly<
    Record<
      string,
      NoInfer<
        CheckOption<ColumnName<C> | PartitionColumn<P>, { [Alias in keyof D]: keyof RowOf<AssetIn<D[Alias]>> & string }>
      >
    >
  >;
  /** `"spark"` runs a `sql` body and its checks, in Spark's dialect, on the cluster at `SPARK_URL`. */
  readonly engine?: "duckdb" | "spark";
  /** What becomes of a row with a value that does not fit its column. */
  readonly onInvalid?: "fail" | "quarantine";
  /** Fails the step if more than this share of its new rows is quarantined. */
  readonly maxQuarantined?: number;

  /** One DuckDB query. */
  readonly sql?: string;
  /** Returns rows; or, as a generator, yields rows, arrays of rows, Arrow tables or checkpoints. Or `python(path)`. */
  readonly run?:
    | PythonFile
    | ((
        context: NoInfer<RunContext<Dependencies<D>, ReadRow<Params>, PartitionOf<P>, NonNullable<ReadValue<C[S]>>>>,
      ) => Output);
  /** A connector that gives the rows, such as `files()` or `database().table()`. */
  readonly from?: Connector;
  /** The path of a Delta table that something else writes. */
  readonly external?: string;

  /** Gives a token that changes when the source does. */
  readonly observe?: (context: NoInfer<ObserveContext<ReadRow<Params>, PartitionOf<P>>>) => unknown;
  /** Raise it to run the body again for every partition. */
  readonly version?: string | number;
  /** The key that it had before, as `"bronze.old"`. The next run moves that table here, with its rows and its history. */
  readonly renamedFrom?: `${Layer}.${string}`;
  /** When the asset counts as late. */
  readonly freshness?:
    | {
        /** How long it may go without a build, as `"2h"`. */
        readonly maxAge: Duration;
      }
    | {
        /** A cron expression for the times by which it has to have been built. */
        readonly by: string;
        /** The deadline's. By default the config's. */
        readonly timezone?: string;
      };
}

type OneBody =
  | {
      /** One DuckDB query. */
      readonly sql: string;
      readonly run?: never;
      readonly from?: never;
      readonly external?: never;
    }
  | {
      /** A function that gives the rows, or `python(path)`. */
      readonly run: unknown;
      readonly sql?: never;
      readonly from?: never;
      readonly external?: never;
    }
  | {
      /** A connector that gives the rows, such as `files()` or `database().table()`. */
      readonly from: unknown;
      readonly sql?: never;
      readonly run?: never;
      readonly external?: never;
    }
  | {
      /** The path of a Delta table that something else writes. */
      readonly external: string;
      readonly sql?: never;
      readonly run?: never;
      readonly from?: never;
    };

type Readable = { bronze: "bronze"; silver: "bronze" | "silver"; gold: "silver" | "gold" };

type LayerProblems<L extends Layer, D extends Deps> = {
  [Alias in Name<D>]: Layer extends AssetIn<D[Alias]>["layer"]
    ? never
    : AssetIn<D[Alias]>["layer"] extends Readable[L]
      ? never
      : `A ${L} asset cannot read '${Alias}', which is ${AssetIn<D[Alias]>["layer"]}`;
}[Name<D>];

type AddedProblems<D extends Deps, W> = [W] extends ["overwrite" | "ignore" | "error"]
  ? {
      [Alias in Name<D>]: D[Alias] extends Added
        ? `'${Alias}' gives only added rows, so write has to append or merge`
        : never;
    }[Name<D>]
  : never;

/** A mistake is also a missing property, for the calls in which it is not reported on the name. */
type Verdict<Found extends string> = [Found] extends [never] ? unknown : { readonly [P in Found]: never };

type Problems<L extends Layer, C extends Columns, D extends Deps, P, W, Output> =
  LayerProblems<L, D> | AddedProblems<D, W> | BodyProblems<Output, C, PartitionColumn<P>>;

export type TableRow<C extends Columns, P, W> = [keyof C] extends [never]
  ? Record<string, unknown>
  : Flatten<
      ReadRow<C> & { [K in PartitionColumn<P>]: string } & (W extends { readonly history: unknown }
          ? {
              /** When this version of the row began. */
              valid_from: string;
              /** When it ended. Null for the current version. */
              valid_to: string | null;
            }
          : unknown)
    >;

/** A row that a test gives for a table. What Medallion adds may be left out. */
type GivenRow<C extends Columns, P, W> = [keyof C] extends [never]
  ? Record<string, unknown>
  : Flatten<
      WrittenRow<Omit<C, PartitionColumn<P>>> & { [K in PartitionColumn<P>]?: string } & (W extends {
          readonly history: unknown;
        }
          ? {
              /** When this version of the row began. */
              valid_from: string | Date;
              /** When it ended. Null for the current version. */
              valid_to?: string | Date | null;
            }
          : unknown)
    >;

export type GivenRowOf<A extends Asset> = NonNullable<A["~given"]> extends { readonly row: infer Row } ? Row : RowOf<A>;

/** `bronze`, `silver` and `gold`. */
export type DeclareAsset<L extends Layer> = <
  C extends Columns = None,
  D extends Deps = None,
  Params extends Columns = None,
  P extends Partitions | undefined = undefined,
  W extends WriteOption<NoInfer<ColumnName<C>>> = "overwrite",
  Output = unknown,
  S extends Name<C> = never,
  Given = unknown,
>(
  name: NoInfer<
    NameOrProblem<Given, keyof AssetOptions<C, D, Params, P, W, Output>, C, Problems<L, C, D, P, W, Output>>
  >,
  options: AssetOptions<C, D, Params, P, W, Output, S> &
    OneBody &
    NoInfer<Verdict<Problems<L, C, D, P, W, Output>>> &
    InferGiven<Given>,
) => Asset<
  L,
  TableRow<C, P, W>,
  {
    /** A row of the asset's own table. */
    readonly row: GivenRow<C, P, W>;
    /** A row of each dependency. */
    readonly deps: { readonly [Alias in keyof D]: GivenRowOf<AssetIn<D[Alias]>> };
    /** The values of its parameters. */
    readonly params: { readonly [K in keyof Params]?: WrittenValue<Params[K]> };
    /** Whether a test has to name a partition. */
    readonly partitioned: P extends Partitions ? true : false;
  }
>;
