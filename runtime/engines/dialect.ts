import type { AssetDefinition } from "../define/asset.js";
import type { DataType } from "../define/data-type.js";
import * as duckdb from "./duckdb/sql-text.js";
import * as spark from "./spark/sql-text.js";

/** What differs between the engines in the SQL that both of them run. */
export interface Dialect {
  identifier(name: string): string;
  columnList(columns: readonly (string | { readonly name: string })[], table?: string): string;
  typedLiteral(value: unknown, type: DataType): string;
  /** The value in a form that can be joined and grouped on. */
  comparable(value: string, type: DataType): string;
  withTables(tables: duckdb.NamedQueries, query: string): string;
}

const DUCKDB: Dialect = { ...duckdb, comparable: (value) => value };

export const dialectOf = ({ engine }: AssetDefinition): Dialect => (engine === "spark" ? spark : DUCKDB);
