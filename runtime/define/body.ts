import type { DataType as ArrowType, Table } from "apache-arrow";
import type { AssetDefinition } from "./asset.js";
import type { Partition } from "./partitions.js";
import type { BoundChange } from "./period-bounds.js";

export type Json = string | number | boolean | null | readonly Json[] | { readonly [key: string]: Json };

export type LogLevel = "debug" | "info" | "warn" | "error";

/** Writes to the run's log. Calling it is the same as `log.info`. */
export type Log = ((message: string) => void) & Readonly<Record<LogLevel, (message: string) => void>>;

/** A place for what a source sent, as it was sent: `<lake>/landing/<asset>/<run>/<partition>/`. */
export interface Landing {
  /** Stores one file, and gives its path, or its address if the lake is in a store. `name` may have folders in it, and cannot lead outside. */
  save(name: string, content: string | Uint8Array | AsyncIterable<Uint8Array>): Promise<string>;
}

/** How far a long step has got. The terminal and the UI show it, with the time left. */
export interface Progress {
  /** How many units of work are finished. */
  readonly done: number;
  /** How many there are, if that is known. */
  readonly total?: number | undefined;
  /** A few words to show beside the count. */
  readonly label?: string | undefined;
}

/** A step's slice of one dependency, pinned to one version. */
export interface Dependency<Row = Record<string, unknown>> {
  /** One row at a time, in constant memory. */
  rows(): AsyncIterable<Row>;
  /** All the rows, in memory. */
  all(): Promise<Row[]>;
  /** All the rows, as an Arrow table. */
  arrow(): Promise<Table<{ [K in keyof Row & string]: ArrowType }>>;
}

/** What `observe` is given. */
export interface ObserveContext<Params = Record<string, unknown>, P = Partition | undefined> {
  /** The partition at hand. Undefined for an unpartitioned asset. */
  readonly partition: P;
  /** The values of the asset's parameters. */
  readonly params: Params;
  /** Aborts when the work is cancelled or times out. Pass it to `fetch` and the like. */
  readonly signal: AbortSignal;
}

/** What a `run` body is given. */
export interface RunContext<
  Deps = Record<string, Dependency>,
  Params = Record<string, unknown>,
  P = Partition | undefined,
  Since = unknown,
> extends ObserveContext<Params, P> {
  /** The rows of each dependency, by its name in `deps`. */
  readonly deps: Deps;
  /** With the option `since`: the greatest stored value of its column, less `lookback`. Undefined while there is none. */
  readonly since?: Since | undefined;
  /** The cursor of the last checkpoint, if the step was interrupted after one. */
  readonly resume: unknown;
  /** Reports how far the step has got. */
  progress(progress: Progress): void;
  /** Writes to the run's log. */
  readonly log: Log;
  /** Stores what a source sent, as it was sent. */
  readonly landing: Landing;
}

/** An Arrow table or record batch, from any copy of `apache-arrow`. */
export interface ArrowRows {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
}

/**
 * Rows that DuckDB can read by itself. The query's columns meet the asset's by name, under the rules for a `sql` body.
 * It may also give three kinds of text: `__origin`, where a row came from, for messages; `__written:NAME`, what the
 * source held for a column that the query parsed, so that a null beside it is a value that did not fit; and `__fault`,
 * why a whole row cannot be taken.
 */
export interface QueryRows {
  readonly "~query": string;
}

export interface ConnectorContext extends ObserveContext {
  readonly asset: AssetDefinition;
  /** The folder of the config file. */
  readonly root: string;
  /** Text that saves work between calls. It may be lost at any time, and neither method fails. */
  readonly cache: { read(): Promise<string | undefined>; write(text: string): Promise<void> };
  /** What the partition's last build remembered, and its parameters. Undefined the first time, and from scratch. */
  readonly lastBuild?: { readonly memory: Json | undefined; readonly params: Record<string, unknown> } | undefined;
  /** The tokens that the answer may be compared with. Each is the digest of an earlier answer. */
  readonly storedTokens?: readonly string[];
}

export interface WholeLoad {
  /** If it is given, no row is deleted: the step fails with this message instead. */
  readonly refusal?: ((missingRows: number) => string) | undefined;
}

export interface ConnectorReadContext extends ConnectorContext {
  /** The run's id. */
  readonly run: string;
  readonly resume: unknown;
  progress(progress: Progress): void;
  readonly log: Log;
  readonly landing: Landing;
  /** What the partition's last build remembered. Undefined the first time, and from scratch. */
  readonly memory: Json | undefined;
  /** Stores a value in the ledger, in the same commit as the rows. */
  remember(memory: Json): void;
  /** Says that a merge is given every row of its source this time, so that it deletes the stored rows that it lacks. */
  givesEveryRow(whole: WholeLoad): void;
  /** Given if `~probe` said so. It takes what `observe` would answer for the rows that are read. */
  readonly reportToken?: ((answer: unknown) => void) | undefined;
  /** A new path in a folder that is removed when the step ends. */
  scratchPath(extension: string): string;
  /** Runs a statement on the step's DuckDB connection. */
  sql(statement: string): Promise<Record<string, unknown>[]>;
  /** The yielded queries run after `read` has ended. If they fail, these are run in place of all that it yielded. */
  fallBackOn(queries: () => AsyncIterable<QueryRows>): void;
  /** Called once the queries have run. If it throws, the step fails. */
  afterQueries(confirm: () => Promise<void>): void;
}

/** How a step ended, wherever it did: before the connector was read, in a check or at the commit. */
export interface StepEnd {
  readonly run: string;
  readonly params: Record<string, unknown>;
  /** Undefined unless it failed. */
  readonly error: { readonly code: string; readonly message: string } | undefined;
}

/** What `from` takes. Its members are not part of the API. */
export interface Connector {
  /** Everything that decides its rows: it stands for the body in the code version. */
  readonly "~connector": Json;
  /** What its loads never notice, for the asset's status. */
  readonly "~warning"?: string;
  /** What its period's plain bounds are compared with, as far as the declaration tells. */
  "~bounds"?(asset: AssetDefinition, root: string): { changes: readonly BoundChange[]; meetsZoneless: boolean };
  /** The token that release 0.1.0 would give now. It read a database in UTC, and compared dates with bounds as times. */
  "~observeAsReleased"?(context: ConnectorContext): Promise<unknown>;
  /** Where it reads from, if an edit can change that and leave `~connector` as it is. */
  readonly location?: string | ((context: Pick<ObserveContext, "partition" | "params">) => string);
  observe?(context: ConnectorContext): Promise<unknown>;
  /** Asked before a load that replaces the rows whatever the token is. True if `read` will report it, in place of `observe`. */
  "~probe"?(context: ConnectorContext): Promise<boolean>;
  read(context: ConnectorReadContext): AsyncIterable<object | readonly object[] | ArrowRows | QueryRows>;
  /** If it throws, that is a warning: the step has its outcome already. */
  ended?(end: StepEnd): Promise<void>;
}
