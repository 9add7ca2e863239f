import { randomUUID } from "node:crypto";
import type { PartitionValues } from "./actions.js";

export const NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__";

/** File systems allow 255 bytes in a name. Readers take the value from the log, so a folder's name may be cut short. */
export const LONGEST_FOLDER = 200;

const escaped = (text: string): string =>
  encodeURIComponent(text).replace(
    /[!'()*~]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );

export function partitionFolder(column: string, value: string | null): string {
  return `${escaped(column)}=${value === null ? NULL_FOLDER : escaped(value)}`;
}

/** In an object store, Spark writes a step's files inside their table, in folders that start with this name. */
export const newSparkFolder = (): string => `spark-${randomUUID()}`;

export const isInSparkFolder = (name: string): boolean => /^spark-[0-9a-f-]{36}-\d+\//.test(name);

/** How many of a partition's `lateColumns` all of a file's rows were written with. Its name says so, and survives a branch. */
export const generationOf = ({ path }: { readonly path: string }): number =>
  Number(/\.g(\d+)\.parquet$/.exec(path)?.[1] ?? 0);

/** A new data file's name within its table, and the URI by which the log knows it. */
export function newFileName(
  partitionColumns: readonly string[],
  values: PartitionValues,
  generation = 0,
): { name: string; uri: string } {
  const folders = partitionColumns.map((column) => {
    const folder = partitionFolder(column, values[column] ?? null);
    return folder.length > LONGEST_FOLDER ? folder.slice(0, LONGEST_FOLDER).replace(/%.?$/, "") : folder;
  });
  const name = [...folders, `part-${randomUUID()}${generation > 0 ? `.g${generation}` : ""}.parquet`].join("/");
  return { name, uri: name.replaceAll("%", "%25") };
}
