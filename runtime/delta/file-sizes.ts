import { stat } from "node:fs/promises";
import type { DataFile } from "./actions.js";
import { Storage } from "./storage.js";

/**
 * The size of each of a table's files where it is kept, never in a cache, or undefined for one that is gone. A file may
 * lie in another table's folder, as on a branch.
 */
export async function sizesOf(storage: Storage, files: readonly DataFile[]): Promise<(number | undefined)[]> {
  const listings = new Map<string, Map<string, number>>();
  const sizeOf = async ({ path }: DataFile): Promise<number | undefined> => {
    const url = storage.urlOf(path);
    if (url.startsWith("file:")) return (await stat(new URL(url)).catch(() => undefined))?.size;
    const folder = Storage.at(url.replace(/\/[^/]*$/, ""), "");
    const sizes = listings.get(folder.url) ?? new Map((await folder.walk()).map(({ name, size }) => [name, size]));
    listings.set(folder.url, sizes);
    return sizes.get(folder.nameOf(url) ?? "");
  };
  const sizes: (number | undefined)[] = [];
  for (const file of files) sizes.push(await sizeOf(file));
  return sizes;
}
