import type { LogLevel } from "../../define/body.js";
import type { DataType, Field } from "../../define/data-type.js";
import type { Partition } from "../../define/partitions.js";
import type { ErrorCode } from "../../errors.js";

/** What Python makes a Dataset of. */
export interface DatasetFiles {
  readonly columns: readonly Field[];
  /** `values` are those of the columns that lay out the files, and so are not in them. */
  readonly files: readonly { readonly path: string; readonly values: readonly (readonly [string, string | null])[] }[];
}

export interface TypedValue {
  readonly json: string;
  readonly type: DataType;
}

/** One call of `run(context)`, as `scripts/_medallion/` reads it. */
export interface PythonRequest {
  /** The file, as the asset names it and in full, and the name of its module. */
  readonly name: string;
  readonly path: string;
  readonly module: string;
  /** The working folder. */
  readonly root: string;
  /** Where imports are looked for first. */
  readonly folders: readonly string[];
  /** The bytes of each local module in base64, by path. */
  readonly sources: Readonly<Record<string, string>>;
  readonly deps: Readonly<Record<string, DatasetFiles>>;
  readonly params: Readonly<Record<string, TypedValue>>;
  readonly since: TypedValue | undefined;
  readonly partition: Partition | undefined;
  readonly partitionColumn: string | undefined;
  /** Those that the result will be cast to, as far as they are known. */
  readonly columns: readonly Field[];
  readonly infersColumns: boolean;
  /** What the paths of the result's files start with. */
  readonly stem: string;
}

/** The columns of a result, where they are to be inferred. */
export interface ResultShape {
  /** A Parquet file that has them, and no rows. */
  readonly path: string;
  /** Those that are null in every row, and those of them that have no type either. */
  readonly valueless: readonly string[];
  readonly untyped: readonly string[];
}

export interface PythonResult {
  /** Parquet files. Their columns may differ. */
  readonly paths: readonly string[];
  readonly shape: ResultShape | null;
}

export interface PythonFailure {
  readonly code: ErrorCode;
  readonly message: string;
  /** Those in the project's own files, innermost first. */
  readonly frames: readonly { readonly path: string; readonly line: number; readonly name: string }[];
  readonly traceback?: string;
}

export type Reply =
  | { readonly type: "done"; readonly result: PythonResult; readonly isReusable: boolean }
  | ({ readonly type: "failed"; readonly isReusable: boolean } & PythonFailure)
  | { readonly type: "no-pyarrow"; readonly hasPip: boolean };

export type Message = Reply | { readonly type: "log"; readonly level: LogLevel; readonly message: string };
