import { renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { isMedallionError, MedallionError } from "../../errors.js";
import type { PartitionValues } from "../actions.js";
import { LONGEST_FOLDER, partitionFolder } from "../file-names.js";
import type { Bucket } from "./bucket.js";
import { CacheFolder, cacheRoot } from "./cache-folder.js";
import { storageFailure } from "./faults.js";
import { makeFolder } from "./make-folder.js";

/** No writer uses such a name twice. Any other may have been written again, so the store is asked for its version. */
const UNIQUE_NAME = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}[^/]*$/i;

const escaped = (key: string): string => key.replace(/[^\w.=%/-]/g, (unit) => `~${unit.charCodeAt(0).toString(16)}~`);
const unescaped = (text: string): string =>
  text.replace(/~([0-9a-f]+)~/g, (_, unit: string) => String.fromCharCode(Number.parseInt(unit, 16)));

const END_OF_KEY = "/~/";

/** DuckDB prunes by folders that are named as we name them. Other writers escape differently, or have none. */
function withPartitionFolders(path: string, values: PartitionValues): string {
  const folders = Object.entries(values).map(([column, value]) => partitionFolder(column, value || null));
  const lacking = folders.filter((folder) => folder.length <= LONGEST_FOLDER && !path.includes(`/${folder}/`));
  return lacking.length === 0 ? path : `${path}${END_OF_KEY}${lacking.join("/")}/data.parquet`;
}

interface Use {
  holders: number;
  fetching?: Promise<void> | undefined;
}

/**
 * Gives each Parquet file of a store a path on this machine. While a path is held there is a file at it: at first an
 * empty one, which is enough for DuckDB to plan a query and fails any attempt to read it; and once fetched, the real one.
 */
export class FileCache {
  readonly #folder = new CacheFolder(cacheRoot());
  readonly #pattern = new RegExp(`${basename(this.#folder.own)}[/\\\\]+(\\d+[/\\\\][\\w.=%~/\\\\-]+)`, "g");
  readonly #buckets: Bucket[] = [];
  readonly #uses = new Map<string, Use>();
  #spares = 0;

  pathOf(bucket: Bucket, key: string, values: PartitionValues): string {
    if (!this.#buckets.includes(bucket)) this.#buckets.push(bucket);
    return join(this.#folder.own, String(this.#buckets.indexOf(bucket)), withPartitionFolders(escaped(key), values));
  }

  #objectAt(path: string): { bucket: Bucket | undefined; key: string } {
    const [number, ...parts] = path.slice(this.#folder.own.length + 1).split(sep);
    return { bucket: this.#buckets[Number(number)], key: unescaped(parts.join("/").split(END_OF_KEY)[0] as string) };
  }

  /** The paths of ours that some SQL, or a plan of it, names. */
  pathsIn(text: string): string[] {
    const inner = [...text.matchAll(this.#pattern)].map((match) => match[1] as string);
    const paths = inner.filter((each) => !/[/\\]\.\.?([/\\]|$)/.test(each)).map((each) => join(this.#folder.own, each));
    return [...new Set(paths)].filter((path) => this.#objectAt(path).bucket);
  }

  #onDisk<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      if (isMedallionError(error)) throw error;
      throw storageFailure(`write ${dirname(dirname(this.#folder.own))}, the cache that MEDALLION_CACHE moves`, error);
    }
  }

  /** A new path on the cache's disk. */
  sparePath(): string {
    this.#onDisk(() => this.#folder.make());
    return join(this.#folder.own, `spare-${this.#spares++}`);
  }

  /** Keeps a file that was just uploaded, since the next step is likely to read it. */
  keep(bucket: Bucket, key: string, path: string): void {
    if (!UNIQUE_NAME.test(key)) return;
    const spare = this.sparePath();
    this.#onDisk(() => {
      renameSync(path, spare);
      this.#folder.add(`${bucket.id} ${key}`, spare);
      rmSync(spare);
      this.#folder.released();
    });
  }

  hold(path: string): void {
    const use = this.#uses.get(path);
    if (use) return void use.holders++;
    this.#onDisk(() => {
      if (this.#uses.size === 0) this.#folder.make();
      makeFolder(dirname(path));
      writeFileSync(path, "", { flag: "wx" });
    });
    this.#uses.set(path, { holders: 1 });
  }

  release(paths: Iterable<string>): void {
    for (const path of paths) {
      if (--(this.#uses.get(path) as Use).holders > 0) continue;
      this.#uses.delete(path);
      rmSync(path, { force: true });
    }
    this.#folder.released();
  }

  /** Puts the real file at a path that is held. */
  fetch(path: string): Promise<void> {
    const use = this.#uses.get(path) as Use;
    use.fetching ??= this.#fill(path, () => this.#uses.get(path) === use).catch((error: unknown) => {
      use.fetching = undefined;
      throw error;
    });
    return use.fetching;
  }

  async #fill(path: string, isWanted: () => boolean): Promise<void> {
    const { bucket, key } = this.#objectAt(path) as { bucket: Bucket; key: string };
    const spare = this.sparePath();
    try {
      const version = UNIQUE_NAME.test(key) ? undefined : await bucket.call("read", key, (native) => native.head(key));
      const name = [bucket.id, key, ...(version ? [version.etag, version.size, version.modified] : [])].join(" ");
      if (!this.#onDisk(() => this.#folder.take(name, spare))) {
        const isThere = await bucket.transfer("fetch", key, async (native) =>
          isWanted() ? native.download(key, spare, version?.etag) : undefined,
        );
        if (isThere === undefined) return;
        if (!isThere) {
          const message = `${bucket.locationOf(key)} is part of a table, but is not in the store. It may have been vacuumed.`;
          throw new MedallionError("STORAGE_FAILED", message);
        }
        this.#onDisk(() => this.#folder.add(name, spare));
      }
      if (isWanted()) this.#onDisk(() => renameSync(spare, path));
    } finally {
      rmSync(spare, { force: true });
    }
  }
}

let cache: FileCache | undefined;

export function fileCache(): FileCache {
  cache ??= new FileCache();
  return cache;
}

/** The files of stores that some SQL names. It costs nothing in a process that has met no store. */
export const remotePathsIn = (text: string): string[] => cache?.pathsIn(text) ?? [];

/** The files of stores that one reader has in use. None of them is evicted before `release`. */
export class FileLease {
  readonly #held = new Set<string>();
  readonly #fetched = new Set<string>();

  /** Makes the paths exist. Gives those that this lease has not fetched. */
  hold(paths: Iterable<string>): string[] {
    const distinct = [...new Set(paths)];
    for (const path of distinct) {
      if (!this.#held.has(path)) fileCache().hold(path);
      this.#held.add(path);
    }
    return distinct.filter((path) => !this.#fetched.has(path));
  }

  async fetch(paths: Iterable<string>, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    const missing = this.hold(paths);
    let stop = (): void => {};
    await new Promise((resolve, reject) => {
      stop = () => reject(signal?.reason);
      signal?.addEventListener("abort", stop);
      Promise.all(missing.map((path) => fileCache().fetch(path))).then(resolve, reject);
    }).finally(() => signal?.removeEventListener("abort", stop));
    for (const path of missing) this.#fetched.add(path);
  }

  release(): void {
    if (this.#held.size > 0) fileCache().release(this.#held);
    this.#held.clear();
    this.#fetched.clear();
  }
}
