import type { Added } from "./added.js";
import type { Asset, Layer, RowOf } from "./asset.js";
import type { ArrowRows, Connector, Dependency, ObserveContext, RunContext } from "./body.js";
import type { Checkpoint } from "./checkpoint.js";
import type { Columns, Flatten, ReadRow, ReadValue, RequiredNames, WrittenRow, WrittenValue } from "./columns.js";
import type { Duration } from "./duration.js";
import type { ExecutionOptions } from "./execution-policy.js";
import type { ListedKeys, Partition, Partitions, Periods, TableKeys, Trailing } from "./partitions.js";
import type { PythonFile } from "./python-file.js";
import type { SinceOption } from "./since.js";

export type Deps = Readonly<Record<string, Asset | Trailing | Added>>;
export type None = Record<never, never>;

type AssetIn<D> = D extends Trailing<infer A> | Added<infer A> ? A : D extends Asset ? D : never;
type Name<C> = keyof C & string;
/** Where no columns are declared, only the query knows their names. */
type ColumnName<C> = [keyof C] extends [never] ? string : Name<C>;

export type WriteOption<Key extends string> =
  | "overwrite"
  | "append"
  | "append-new"
  | "ignore"
  | "error"
  | { readonly merge: readonly Key[]; readonly deleteMissing?: boolean }
  | {
      /** The new rows replace all the stored rows of their keys. Many rows may share a key. */
      readonly replace: readonly Key[];
    }
  | {
      readonly history: readonly Key[];
      /** The time or date column that gives `valid_from`. Versions may then come in any order, and several in a load. */
      readonly at?: Key;
      readonly deleteMissing?: boolean;
    };

type Reference<Key extends string, D extends Deps> = {
  [Alias in Name<D>]: { readonly column: Key; readonly in: Alias; readonly key: Name<RowOf<AssetIn<D[Alias]>>> };
}[Name<D>];

interface OnNewRows {
  readonly otherwise?: "fail" | "warn" | "quarantine";
  /** Fails the step if this check quarantines more than this share of the new rows. */
  readonly maxQuarantined?: number;
}

interface OnPartition {
  readonly otherwise?: "fail" | "warn";
}

export type CheckOption<Key extends string, D extends Deps> =
  | (OnNewRows & { readonly expect: string })
  | (OnNewRows & { readonly references: Reference<Key, D> })
  | (OnNewRows & {
      /** The row that it refers to has to be in the table after the write, and so cannot be one that is quarantined. */
      readonly references: { readonly column: Key; readonly in: "self"; readonly key: Key };
    })
  | (OnNewRows & {
      /** The values that a column may have. Null passes. */
      readonly oneOf: { readonly column: Key; readonly values: readonly (string | number | bigint | boolean | Date)[] };
    })
  | (OnPartition & {
      /** A query for the rows that fail. `staged` is the partition after the write, and `deps` can be read too. */
      readonly sql: string;
    })
  | (OnPartition & { readonly unique: readonly Key[] })
  | (OnPartition & { readonly minRows: number })
  | (OnPartition & {
      /** The share, from 0 to 1, by which one write may lower the partition's number of rows. */
      readonly maxDrop: number;
    });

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
  readonly description?: string;
  /** The pipeline that it belongs to, for `group:name`. */
  readonly group?: string;
  readonly owner?: string;
  readonly tags?: readonly string[];

  /** A `sql` body in DuckDB and `python()` may leave them out. They are then those of the result, all nullable. */
  readonly columns?: C;
  /** Each is a table of that name in `sql`, and a member of `deps` in `run`. */
  readonly deps?: D;
  readonly params?: Params;
  readonly partitions?: P;
  /** Sets the layout of the files alone. */
  readonly partitionBy?: readonly NoInfer<ColumnName<C>>[];
  readonly write?: W;
  /** Tells a `run` body where the stored rows end, as `context.since`. It needs a keyed mode or `append-new`. */
  readonly since?: SinceOption<S>;
  readonly checks?: Readonly<Record<string, NoInfer<CheckOption<ColumnName<C> | PartitionColumn<P>, D>>>>;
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
  readonly from?: Connector;
  /** The path of a Delta table that something else writes. */
  readonly external?: string;

  /** Gives a token that changes when the source does. */
  readonly observe?: (context: NoInfer<ObserveContext<ReadRow<Params>, PartitionOf<P>>>) => unknown;
  /** Raise it to run the body again for every partition. */
  readonly version?: string | number;
  /** The key that it had before, as `"bronze.old"`. The next run moves that table here, with its rows and its history. */
  readonly renamedFrom?: `${Layer}.${string}`;
  readonly freshness?: { readonly maxAge: Duration } | { readonly by: string; readonly timezone?: string };
}

type NeedsColumns<C, Body extends string> = Verdict<
  [keyof C] extends [never] ? `A ${Body} body needs columns. Only a sql body may leave them out` : never
>;

export type OneBody<C> =
  | { readonly run: PythonFile; readonly sql?: never; readonly from?: never; readonly external?: never }
  | { readonly sql: string; readonly run?: never; readonly from?: never; readonly external?: never }
  | ({ readonly run: unknown; readonly sql?: never; readonly from?: never; readonly external?: never } & NeedsColumns<
      C,
      "run"
    >)
  | ({ readonly from: unknown; readonly sql?: never; readonly run?: never; readonly external?: never } & NeedsColumns<
      C,
      "from"
    >)
  | { readonly external: string; readonly sql?: never; readonly run?: never; readonly from?: never };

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

type RowsIn<Piece> = Piece extends ArrowRows | Checkpoint ? never : Piece extends readonly (infer Row)[] ? Row : Piece;
type RowsOf<Output> = Output extends ArrowRows
  ? never
  : Output extends AsyncIterable<infer Piece> | Iterable<infer Piece>
    ? RowsIn<Piece>
    : "not rows";

type Spelling<T> = [NonNullable<T>] extends [infer V]
  ? [V] extends [never]
    ? "null"
    : [V] extends [string]
      ? "a string"
      : [V] extends [number]
        ? "a number"
        : [V] extends [bigint]
          ? "a bigint"
          : [V] extends [boolean]
            ? "a boolean"
            : [V] extends [Date]
              ? "a Date"
              : [V] extends [string | Date]
                ? "a string or a Date"
                : [V] extends [string | number]
                  ? "a string or a number"
                  : [V] extends [Uint8Array]
                    ? "a Uint8Array"
                    : undefined
  : never;

type ValueProblem<K extends string, Given, Wanted> = [Given] extends [Wanted]
  ? never
  : [NonNullable<Given>] extends [Wanted]
    ? `Column '${K}' is required, but the body may leave it null`
    : [Spelling<Wanted>, Spelling<Given>] extends [infer W extends string, infer G extends string]
      ? `Column '${K}' takes ${W}, but the body gives ${G}`
      : `Column '${K}' is given a value that does not match its type`;

type RowProblems<Row, C extends Columns, Added> = Row extends object
  ? string extends keyof Row
    ? Row extends WrittenRow<C>
      ? never
      : "The body gives untyped rows: give them a type with the declared columns"
    :
        | `The body gives '${Exclude<Name<Row>, keyof C | Added>}', which is not a declared column`
        | `The body leaves out the required column '${Exclude<RequiredNames<C> & string, keyof Row | Added>}'`
        | { [K in Name<Row> & keyof C]: ValueProblem<K, Row[K], WrittenValue<C[K]>> }[Name<Row> & keyof C]
  : "The body has to return or yield rows";

type IsAny<T> = 0 extends 1 & T ? true : false;

/** `unknown` is what the compiler has while it is still reading the body, and what a `sql` asset leaves. */
type BodyProblems<Output, C extends Columns, Added> =
  unknown extends Awaited<Output>
    ? never
    : IsAny<RowsOf<Awaited<Output>>> extends true
      ? never
      : RowProblems<RowsOf<Awaited<Output>>, C, Added>;

/** A mistake becomes a missing property whose name is the advice, so the compiler prints that sentence. */
type Verdict<Problems extends string> = [Problems] extends [never] ? unknown : { readonly [P in Problems]: never };

export type Advice<L extends Layer, C extends Columns, D extends Deps, P, W, Output> = Verdict<
  LayerProblems<L, D> | AddedProblems<D, W> | BodyProblems<Output, C, PartitionColumn<P>>
>;

export type TableRow<C extends Columns, P, W> = [keyof C] extends [never]
  ? Record<string, unknown>
  : Flatten<
      ReadRow<C> & { [K in PartitionColumn<P>]: string } & (W extends { readonly history: unknown }
          ? { valid_from: string; valid_to: string | null }
          : unknown)
    >;

/** A row that a test gives for a table. What Medallion adds may be left out. */
type GivenRow<C extends Columns, P, W> = [keyof C] extends [never]
  ? Record<string, unknown>
  : Flatten<
      WrittenRow<Omit<C, PartitionColumn<P>>> & { [K in PartitionColumn<P>]?: string } & (W extends {
          readonly history: unknown;
        }
          ? { valid_from: string | Date; valid_to?: string | Date | null }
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
>(
  name: string,
  options: AssetOptions<C, D, Params, P, W, Output, S> & OneBody<NoInfer<C>> & NoInfer<Advice<L, C, D, P, W, Output>>,
) => Asset<
  L,
  TableRow<C, P, W>,
  {
    readonly row: GivenRow<C, P, W>;
    readonly deps: { readonly [Alias in keyof D]: GivenRowOf<AssetIn<D[Alias]>> };
    readonly params: { readonly [K in keyof Params]?: WrittenValue<Params[K]> };
    readonly partitioned: P extends Partitions ? true : false;
  }
>;
