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
  /** Text that is the same for two JSON objects if they differ only in these members. */
  jsonWithout(json: string, names: readonly string[]): string;
  /** One member of a JSON object as text, or null if there is none. */
  jsonMember(json: string, name: string): string;
  /** An array with `change` applied to each element, which goes by `name`. */
  mapElements(array: string, name: string, change: (element: string) => string): string;
}

const DUCKDB: Dialect = {
  ...duckdb,
  comparable: (value) => value,
  struct: (fields) =>
    `struct_pack(${fields.map(([name, value]) => `${duckdb.identifier(name)} := ${value}`).join(", ")})`,
  jsonWithout: (json, names) => {
    const patch = JSON.stringify(Object.fromEntries(names.map((name) => [name, null])));
    return `CASE WHEN json_valid(${json}) THEN CAST(json_merge_patch('{}', ${json}, ${duckdb.literal(patch)}) AS VARCHAR) ELSE ${json} END`;
  },
  jsonMember: (json, name) => {
    const pointer = `/${name.replaceAll("~", "~0").replaceAll("/", "~1")}`;
    return `CASE WHEN json_valid(${json}) THEN json_extract_string(${json}, ${duckdb.literal(pointer)}) END`;
  },
  mapElements: (array, name, change) => `list_transform(${array}, lambda ${name}: ${change(name)})`,
};

const SPARK: Dialect = {
  ...spark,
  struct: (fields) => `named_struct(${fields.map(([name, value]) => `${spark.literal(name)}, ${value}`).join(", ")})`,
  jsonWithout: (json, names) =>
    `to_json(map_filter(from_json(${json}, 'map<string,string>'), (name, value) -> name NOT IN (${["", ...names].map(spark.literal)})))`,
  jsonMember: (json, name) => `try_element_at(from_json(${json}, 'map<string,string>'), ${spark.literal(name)})`,
  mapElements: (array, name, change) => `transform(${array}, ${name} -> ${change(name)})`,
};

export const dialectOf = ({ engine }: Pick<AssetDefinition, "engine">): Dialect =>
  engine === "spark" ? SPARK : DUCKDB;
