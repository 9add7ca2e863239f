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
  sqlType(type: DataType): string;
  struct(fields: readonly (readonly [name: string, value: string])[]): string;
  /** One member of a JSON object as text, or null if there is none. `name` is an expression. */
  jsonMember(json: string, name: string): string;
  /** The elements of an array that pass `test`. Each goes by `name`. */
  filterElements(array: string, name: string, test: (element: string) => string): string;
  /** An array with `change` applied to each element, which goes by `name`. */
  mapElements(array: string, name: string, change: (element: string) => string): string;
}

const DUCKDB: Dialect = {
  ...duckdb,
  comparable: (value) => value,
  struct: (fields) =>
    `struct_pack(${fields.map(([name, value]) => `${duckdb.identifier(name)} := ${value}`).join(", ")})`,
  jsonMember: (json, name) => {
    const pointer = `'/' || replace(replace(${name}, '~', '~0'), '/', '~1')`;
    return `CASE WHEN json_valid(${json}) THEN json_extract_string(${json}, ${pointer}) END`;
  },
  filterElements: (array, name, test) => `list_filter(${array}, lambda ${name}: ${test(name)})`,
  mapElements: (array, name, change) => `list_transform(${array}, lambda ${name}: ${change(name)})`,
};

const SPARK: Dialect = {
  ...spark,
  struct: (fields) => `named_struct(${fields.map(([name, value]) => `${spark.literal(name)}, ${value}`).join(", ")})`,
  jsonMember: (json, name) => `try_element_at(from_json(${json}, 'map<string,string>'), ${name})`,
  filterElements: (array, name, test) => `filter(${array}, ${name} -> ${test(name)})`,
  mapElements: (array, name, change) => `transform(${array}, ${name} -> ${change(name)})`,
};

export const dialectOf = ({ engine }: Pick<AssetDefinition, "engine">): Dialect =>
  engine === "spark" ? SPARK : DUCKDB;
