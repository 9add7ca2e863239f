import type { ConnectorContext, Json, Log, ObserveContext, Progress } from "./body.js";
import type { Field } from "./data-type.js";

/** Which partition of which output a destination is asked about. */
export interface DestinationContext extends ObserveContext {
  /** The output's key, as `output.revenue_sheet`. */
  readonly output: string;
  /** The column that holds `partition.key`. Undefined for an unpartitioned output. */
  readonly partitionColumn: string | undefined;
  /** The folder of the config file. */
  readonly root: string;
  /** What the partition's last write gave. Undefined if there was none. */
  readonly receipt: Json | undefined;
  readonly cache: ConnectorContext["cache"];
}

/** One partition's rows, staged and checked, to be written to a destination. */
export interface Delivery extends DestinationContext {
  /** In order. A partitioned output has its partition column among them, as text. */
  readonly columns: readonly Field[];
  /** The output's own query does not give the partition column, which therefore comes last. */
  readonly addsPartitionColumn: boolean;
  /** Local Parquet files that hold just those columns, with the rows in the query's order. None if there are no rows. */
  readonly files: readonly string[];
  /** A DuckDB query for the same rows, in the same order. It has the columns even if there are no rows. */
  readonly query: string;
  readonly rows: number;
  /** The same whenever this write is repeated. It differs once the inputs or the code do. */
  readonly key: string;
  /** The run has `--from-scratch`. With `"table"` it rebuilds every partition, and each of its writes is told so. */
  readonly fromScratch: "partition" | "table" | undefined;
  readonly log: Log;
  progress(progress: Progress): void;
  /** A new path in a folder that is removed when the step ends. */
  scratchPath(extension: string): string;
  /** Runs a statement on the step's DuckDB connection. */
  sql(statement: string): Promise<Record<string, unknown>[]>;
  /** Gives a query's rows in batches, with the values that a `run` body would read. */
  read(query: string, columns?: readonly Field[]): AsyncIterable<Record<string, unknown>[]>;
}

/** What an output's `to` takes, besides a path. Its members are not part of the API. */
export interface Destination {
  /** All that decides what it writes, with no secret. It is part of the output's code version. */
  readonly "~destination": Json;
  /** For people, as `the table public.revenue`. It holds no secret. */
  readonly label: string;
  /**
   * Where it writes, with no secret and no I/O, as `postgres://host:5432/db/public.revenue`. A partition that was written
   * to another place is stale, and two outputs of one place are refused. Undefined if that cannot be told now.
   */
  place?(context: Pick<DestinationContext, "root" | "partition">): string | undefined;
  /**
   * Writes all of the rows or none, and resolves once they are durable. It may be called again with the same rows. What
   * it gives is kept in the ledger as the receipt, so it has to be small, and hold no secret.
   */
  write(delivery: Delivery): Promise<Json | undefined>;
  /**
   * Says what has become of a partition's write, as `exports/a.csv was deleted`, which makes it stale. Undefined if all
   * is as it was written. `status` calls it for each written partition, so it has to be quick.
   */
  observe?(context: DestinationContext): Promise<string | undefined>;
  /** `observe` also notices a write that was never recorded, so the ledger need not note that one has begun. */
  readonly observesContent?: true;
}

export function isDestination(value: unknown): value is Destination {
  return (value as Partial<Destination> | null | undefined)?.["~destination"] !== undefined;
}
