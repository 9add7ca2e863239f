import type { AssetDefinition } from "../define/asset.js";
import type { DataFile } from "../delta/actions.js";
import type { Table } from "../delta/table.js";
import type { Session } from "../engines/duckdb/engine.js";
import { pathList } from "../engines/duckdb/sql-text.js";

interface Schema {
  readonly paths: readonly string[];
  /** The elements of the schema's tree below its root, depth first. */
  readonly elements: readonly { readonly name: string; readonly children: number }[];
}

function topLevelNames({ elements }: Schema): Set<string> {
  const names = new Set<string>();
  let childrenLeft = 0;
  for (const { name, children } of elements) {
    if (childrenLeft === 0) names.add(name.toLowerCase());
    else childrenLeft--;
    childrenLeft += children;
  }
  return names;
}

/** The columns that an older file of the asset may lack. No file holds those that lay the files out. */
export function nullableInFiles({ columns, partitionBy }: AssetDefinition): string[] {
  return columns.filter(({ name, nullable }) => nullable && !partitionBy.includes(name)).map(({ name }) => name);
}

/** For each file, which of these columns it was written without. It reads the files' footers. */
export async function absentColumns(
  session: Session,
  table: Table,
  files: readonly DataFile[],
  columns: readonly string[],
): Promise<Map<DataFile, string[]>> {
  if (files.length === 0 || columns.length === 0) return new Map();
  const paths = await table.storage.localPaths(files);
  const element = "{name: name, children: CAST(coalesce(num_children, 0) AS INTEGER)}";
  const ofEachFile = `SELECT file_name, list(${element} ORDER BY column_id)[2:] AS elements
    FROM parquet_schema(${pathList(paths)}) GROUP BY file_name`;
  const schemas = await session.all<Schema>(
    `SELECT elements, list(file_name) AS paths FROM (${ofEachFile}) GROUP BY ALL`,
  );
  const byPath = new Map<string, string[]>();
  for (const schema of schemas) {
    const held = topLevelNames(schema);
    const absent = columns.filter((name) => !held.has(name.toLowerCase()));
    for (const path of schema.paths) byPath.set(path, absent);
  }
  return new Map(files.map((file, index) => [file, byPath.get(paths[index] as string) ?? []]));
}
