import type { DataType, Field } from "../../../define/data-type.js";
import type { Delivery } from "../../../define/destination.js";
import type { Address } from "../address.js";
import type { TableName } from "../dialect.js";

export type Kind = DataType["kind"];

export const WHOLE: readonly Kind[] = ["tinyint", "smallint", "int", "bigint"];
/** A double holds every value of these. */
export const FITS_DOUBLE: readonly Kind[] = ["tinyint", "smallint", "int", "float", "double"];
export const NESTED: readonly Kind[] = ["array", "struct", "map"];
export const TEXT: readonly Kind[] = ["string", "json", ...NESTED];

/** What one of the database's types holds exactly. It lists only limits that the database would apply without an error. */
export interface Capacity {
  readonly kinds: readonly Kind[];
  /** Of a decimal, or of a time's seconds. */
  readonly decimals?: number | undefined;
  /** Of a decimal that is kept as a double. */
  readonly digits?: number;
  readonly characters?: number | undefined;
  /** What text has to match in full. */
  readonly pattern?: string;
  readonly lacks?: readonly ("NUL" | "NaN" | "infinity")[];
}

export interface TableColumn {
  readonly name: string;
  /** As `Target.typeOf` spells it. */
  readonly type: string;
  readonly nullable: boolean;
}

/** One of the output's columns, with the table's column that it goes to. */
export interface Pair {
  readonly field: Field;
  readonly column: TableColumn;
  readonly capacity: Capacity;
}

export interface StoredTable {
  /** The text that holds its mark, if it has one. */
  readonly comment: string;
  /** Without those that the database computes. */
  readonly columns: readonly TableColumn[];
  /** The first column of each index. */
  readonly indexed: readonly string[];
  /** Why it cannot be written in a transaction, as `is a view`. */
  readonly obstacle: string | undefined;
  /** A table whose rows a foreign key deletes or changes when these are deleted. */
  readonly cascadesTo: string | undefined;
}

/** What a write does to the table's definition. */
export interface Change {
  /** Undefined if the table is to be created, with the columns of `added`. */
  readonly stored: StoredTable | undefined;
  readonly added: readonly TableColumn[];
  /** This and `retyped` are empty unless every row is replaced. */
  readonly dropped: readonly TableColumn[];
  readonly retyped: readonly TableColumn[];
  /** The columns of an index to create, if any. */
  readonly index: readonly TableColumn[];
  /** The new rows are matched with stored ones. */
  readonly isMerge: boolean;
  readonly comment: string;
}

/** A connection for one table. Closing it undoes whatever is not committed. */
export interface TableWriter {
  /** Waits until no other write to this table is under way, and keeps others waiting until it is closed. */
  lock(): Promise<void>;
  /** Undefined if there is no such table. */
  describe(): Promise<StoredTable | undefined>;
  /** Makes the change, has `fill` write the rows of the table whose quoted name it is given, and commits. */
  commit(change: Change, fill: (table: string) => Promise<void>): Promise<void>;
  /** Gives the number of rows that the statement met. */
  run(statement: string): Promise<number>;
  /** Inserts the delivery's rows, and gives the number that the database took. */
  load(table: string, pairs: readonly Pair[], delivery: Delivery): Promise<number>;
  /** Has the server stop the statement that is running. It never fails. */
  cancel?(): Promise<void>;
  close(): Promise<void>;
}

/** How tables are written in one product. */
export interface Target {
  open(address: Address, timeoutMs: number, table: TableName): Promise<TableWriter>;
  /** The type of a column that Medallion creates. */
  typeOf(type: DataType): string;
  capacityOf(type: string): Capacity;
  /** The longest name, where there is a limit. */
  readonly names?: { readonly most: number; readonly unit: "bytes" | "characters" };
  literal(text: string): string;
  /** A text expression that equals another only if every character does, whatever its collation. */
  exactly(text: string): string;
  /** How a statement starts that fails on any conflict. */
  readonly insert: string;
  /** Sets the quoted columns of the table, called `kept`, from the rows of `incoming` that match. */
  update(table: string, incoming: string, columns: readonly string[], match: string): string;
}
