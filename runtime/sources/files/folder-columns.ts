// Spark and Hive keep a partition column in the names of folders, as `year=2023/`, and not in the files.
import { unescape as percentDecoded } from "node:querystring";
import type { Field } from "../../define/data-type.js";
import { isInStore } from "../../delta/storage/address.js";
import { literal } from "../../engines/duckdb/sql-text.js";
import { snakeCase, squashed } from "./headers.js";
import type { Reading, Table, TableColumn, Tables } from "./reading.js";

const NO_VALUE = ["", "__HIVE_DEFAULT_PARTITION__"];

function columnFor(header: string, { columns, options: { rename = {} } }: Reading): Field | undefined {
  if (!columns) return { name: snakeCase(header) || "column", type: { kind: "string" }, nullable: true };
  if (Object.hasOwn(rename, header)) return columns.find(({ name }) => name === rename[header]);
  return columns.find(({ name }) => squashed(name) === squashed(header));
}

/** What the folders in a file's path say. Of two with one name, the inner counts. */
export function folderColumns(label: string, reading: Reading): TableColumn[] {
  const path = isInStore(label) ? percentDecoded(label) : label;
  const found = new Map<string, TableColumn>();
  for (const [, name = "", written = ""] of path.matchAll(/(?<=^|\/)([^/=]+)=([^/]*)(?=\/)/g)) {
    const header = percentDecoded(name);
    const column = columnFor(header, reading);
    const value = NO_VALUE.includes(written) ? "NULL" : literal(percentDecoded(written));
    if (column) found.set(column.name, { column, header, sql: `CAST(${value} AS VARCHAR)`, holds: "text" });
  }
  return [...found.values()];
}

/** A column that the file has is taken from the file. */
export function withFolderColumns(tables: Tables, inFolders: readonly TableColumn[]): Tables {
  if (inFolders.length === 0) return tables;
  function filled(table: Table): Table {
    const own = new Set(table.columns.map(({ column }) => column.name));
    return { ...table, columns: [...table.columns, ...inFolders.filter(({ column }) => !own.has(column.name))] };
  }
  return { ...tables, quick: tables.quick.map(filled), careful: async () => filled(await tables.careful()) };
}
