import type { DataType, Field, ScalarKind } from "../../define/data-type.js";
import { MedallionError } from "../../errors.js";
import type { Address } from "./address.js";

/** A value to bind, spelt as its type is in TypeScript. */
export interface Bound {
  readonly value: string | null;
  readonly type: DataType;
}

export interface Query {
  readonly text: string;
  readonly values: readonly Bound[];
}

/** It runs one query at a time, and only reads. */
export interface Connection {
  /** The rows, a batch at a time, each an array. The server is held back while a batch waits to be taken. */
  stream(query: Query): AsyncIterable<unknown[][]>;
  /** Runs a `COPY … TO STDOUT`, and hands over each line as it comes. The bytes are good only during the call. */
  readonly copy?: (statement: string, take: (line: Buffer) => void) => Promise<void>;
  /** Has the server stop the query that is running. It never fails. */
  cancel?(): Promise<void>;
  /** Also ends a query that is running. It may be called more than once. */
  close(): Promise<void>;
}

/** How one of the database's types reaches Delta without losing anything. */
export interface Mapping {
  readonly type: DataType;
  /** The expression to select, where the driver would spoil the value itself. */
  readonly select?: (column: string) => string;
  /** From what the driver gives. Null never gets here. */
  readonly parse?: (value: never) => unknown;
  /** Of an array that arrives as text, for an asset that declares it as an array. */
  readonly array?: {
    readonly element: Mapping & { readonly sourceType: string };
    readonly split: (text: string) => unknown;
  };
}

export interface SourceColumn extends Field, Mapping {
  /** As the database spells it. */
  readonly sourceType: string;
  /** Its null is left out of the row, since a required `t.json()` would take it for JSON's own. */
  readonly omitsNull?: boolean;
}

/** What the catalogue says of a table or a view. */
export interface SourceTable {
  readonly schema: string;
  readonly name: string;
  readonly description?: string | undefined;
  readonly columns: readonly SourceColumn[];
  readonly primaryKey: readonly string[];
}

/** Without a schema, the connection's own is meant. */
export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
}

export interface Dialect {
  /** As people call it. */
  readonly product: string;
  /** Matches a string or a quoted name. */
  readonly quoted: RegExp;
  /** Whether a name that is not quoted is taken to be in lower case. */
  readonly foldsNames?: boolean;
  /** Whether a query is evaluated in the server's time zone. */
  readonly hasSessionZone?: boolean;
  /** Where an instant is bound as its time in UTC: the same instant, as a time in the server's zone. */
  inSessionZone?(instant: string): string;
  /** Where such a time would be ambiguous as the clocks go back: a comparison of a column that is exact even then. */
  compareInstant?(column: string, operator: string, instant: string): string;
  connect(address: Address, timeoutMs: number): Promise<Connection>;
  quote(name: string): string;
  /** Where `schema.name` will not do. */
  tableText?(table: SourceTable): string;
  /** `position` counts from 1. */
  placeholder(position: number, type: DataType): string;
  /** Where times are compared as text: an expression that gives any date or time one spelling. */
  comparableTime?(value: string): string;
  /** Every table that has this name, in any letter case. */
  describe(connection: Connection, table: TableName, address: Address): Promise<SourceTable[]>;
  /** A whole number that stands for one row's values. Without it, rows are fetched to be hashed. */
  rowHash?(expressions: readonly string[]): string;
}

export const BATCH_ROWS = 2000;

export const plain = (kind: ScalarKind): DataType => ({ kind });

export const boundText = (value: string | undefined): Bound => ({ value: value ?? null, type: plain("string") });

/** Text, where Delta has no decimal that wide. */
export function decimalOrText(precision: number, scale: number): DataType {
  const fits = precision >= 1 && precision <= 38 && scale >= 0 && scale <= precision;
  return fits ? { kind: "decimal", precision, scale } : plain("string");
}

export async function allRows<Row extends unknown[]>(connection: Connection, query: Query): Promise<Row[]> {
  const rows: Row[] = [];
  for await (const batch of connection.stream(query)) rows.push(...(batch as Row[]));
  return rows;
}

/** What each dialect's query of the catalogue gives for a column, in the table's order, and all as text. */
export type CatalogueRow = [
  schema: string,
  table: string,
  tableComment: string | null,
  column: string,
  type: string,
  nullable: "YES" | "NO",
  comment: string | null,
  placeInKey: string | null,
];

export function tablesFrom(rows: readonly CatalogueRow[], mapType: (type: string) => Mapping): SourceTable[] {
  const byTable = new Map<string, CatalogueRow[]>();
  for (const row of rows) {
    const id = JSON.stringify(row.slice(0, 2));
    byTable.set(id, [...(byTable.get(id) ?? []), row]);
  }
  return [...byTable.values()].map((own) => {
    const [schema, name, description] = own[0] as CatalogueRow;
    const columns = own.map(([, , , column, type, nullable, comment]) => ({
      name: column,
      sourceType: type,
      nullable: nullable === "YES",
      description: comment || undefined,
      ...mapType(type),
    }));
    const key = own.filter((row) => Number(row[7]) > 0).sort((a, b) => Number(a[7]) - Number(b[7]));
    return { schema, name, description: description || undefined, columns, primaryKey: key.map((row) => row[3]) };
  });
}

/** `numeric(10, 2) unsigned` is the name `numeric unsigned` with the sizes 10 and 2. */
export function splitType(type: string): { name: string; sizes: number[] } {
  const sizes = /\(([-\d, ]+)\)/.exec(type)?.[1]?.split(",").map(Number) ?? [];
  return {
    name: type
      .replace(/\s*\(.*\)/s, "")
      .trim()
      .toLowerCase(),
    sizes,
  };
}

export async function loadDriver<Driver>(name: string, load: () => Promise<Driver>): Promise<Driver> {
  try {
    return await load();
  } catch (error) {
    if (!/MODULE_NOT_FOUND$/.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
    const message = `the driver for this database is not installed. Run "npm install ${name}".`;
    throw new MedallionError("DRIVER_MISSING", message, { cause: error });
  }
}
