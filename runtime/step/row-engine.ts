import type { Json, WholeLoad } from "../define/body.js";
import type { Field } from "../define/data-type.js";
import type { DataFile } from "../delta/actions.js";
import type { Table } from "../delta/table.js";
import type { TableState } from "../delta/table-state.js";
import type { StagedFile } from "../engines/duckdb/parquet-write.js";
import type { ParentKeys } from "./check-sql.js";
import type { Checkpoints } from "./checkpoints.js";
import type { StoredPartition } from "./stored-partition.js";

/** A step's new rows, in files, after its casts and its quarantining checks have sorted them. */
export interface NewRows {
  /** Those of the files, without the partition column. */
  readonly columns: readonly Field[];
  readonly good: readonly StagedFile[];
  /** A query for the rows that fit their columns, whether or not a check set them aside. */
  fitting(): string;
  /** How many rows failed each check that quarantines. */
  readonly failures: readonly number[];
  /** What a `references` in `self` judged them against, where it set any aside. */
  readonly parents?: ParentKeys | undefined;
  readonly misfits: number;
  /** The misfits, and the rows that failed any of those checks. */
  readonly quarantined: number;
  /** The rows that were set aside, in the form of the quarantine table. */
  quarantineFiles(): Promise<readonly StagedFile[]>;
  /** A query for the same. Undefined if there are none. */
  quarantineQuery(): string | undefined;
}

export interface BodyRows {
  readonly memory: Json | undefined;
  readonly whole?: WholeLoad | undefined;
  /** The source's token, where it was taken from the rows. */
  readonly token?: string | undefined;
  readonly checkpoints?: Checkpoints | undefined;
  stage(): Promise<NewRows>;
}

export interface StoredScan {
  /** Picks files by their position in `StoredPartition.files`. */
  readonly only?: (position: number) => boolean;
  /** Adds `FILE_NUMBER`, which is that position. Not with `only`. */
  readonly fileNumbers?: boolean;
}

/**
 * What reads and writes one step's rows. The write modes, the checks and the cut-off are written once, on top of it,
 * in SQL that every engine takes.
 */
export interface RowEngine {
  all<Row = Record<string, unknown>>(query: string): Promise<Row[]>;
  /** The names of a query's columns, and their types as the engine spells them. */
  describe(query: string): Promise<readonly { readonly name: string; readonly type: unknown }[]>;
  /** `since` is for the context of a `run` body. */
  runBody(since: unknown): Promise<BodyRows>;
  /** Stages a query's rows as if a body had given them. With `mayMisfit`, those that do not fit `columns` are set aside. */
  stageRows(query: string, columns: readonly Field[], mayMisfit: boolean, parents?: ParentKeys): Promise<NewRows>;
  /** Writes rows that are in the form of the quarantine table. `columns` leaves out the two that it adds. */
  writeQuarantine(query: string, columns: readonly Field[]): Promise<readonly StagedFile[]>;
  /** A query for some files of a table, under its stored columns unless others are given. It ends in `FILE_NUMBER`. */
  scanTable(table: Table, state: TableState, files: readonly DataFile[], columns?: readonly Field[]): Promise<string>;
  /** Writes files that are fit to join the step's partition. */
  write(query: string, columns: readonly Field[]): Promise<StagedFile[]>;
  /** The same in smaller files, for rows that are likely to be written again soon. */
  writeSmaller?(query: string, columns: readonly Field[]): Promise<StagedFile[]>;
  /** A query for files that this engine staged. */
  scan(files: readonly StagedFile[], columns: readonly Field[]): string;
  scanStored(stored: StoredPartition, columns: readonly Field[], options?: StoredScan): Promise<string>;
  /** A query for `high` and `low`: the sums of each half of a 128-bit hash of every row. */
  hashSums(query: string, columns: readonly Field[]): string;
  /** A quick test that can prove that two queries give different rows, but not that they give the same. */
  surelyDiffer?(one: string, other: string, columns: readonly Field[]): Promise<boolean>;
  /** Removes what it staged, and was not moved into a table. */
  close?(): Promise<void>;
}
