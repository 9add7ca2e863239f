import { randomUUID } from "node:crypto";
import {
  createWriteStream,
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { copyFile, rm } from "node:fs/promises";
import { dirname, join, posix, resolve, sep } from "node:path";
import { pipeline } from "node:stream/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { binding, type NativeTable } from "../binding.js";
import type { Content, LoggedFile, Storage, StoredFile } from "../storage.js";
import { isInStore, parseAddress } from "./address.js";
import { Bucket } from "./bucket.js";
import { asDiskFailure, storageFailure } from "./faults.js";
import { fileCache } from "./file-cache.js";
import { makeFolder } from "./make-folder.js";

const errorCode = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;
const isAbsent = (error: unknown): boolean => errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR";

/** Gives `otherwise` for the one failure that is expected. */
function unless<T>(isExpected: (error: unknown) => boolean, action: () => T, otherwise: () => T): T {
  try {
    return action();
  } catch (error) {
    if (isExpected(error)) return otherwise();
    throw error;
  }
}

/**
 * A folder on this machine.
 * Small operations are synchronous underneath: each takes microseconds, and a trip to the thread pool ten times that.
 */
export class LocalFolder implements Storage {
  readonly isLocal = true;
  readonly location: string;

  constructor(location: string) {
    this.location = location;
  }

  get url(): string {
    return `${pathToFileURL(this.location).href}/`;
  }

  urlOf(uri: string): string {
    return isInStore(uri) ? uri : pathToFileURL(this.#resolve(uri)).href;
  }

  nameOf(uri: string): string | undefined {
    if (isInStore(uri)) return undefined;
    const path = this.#resolve(uri);
    const inside = join(this.location, sep);
    return path.startsWith(inside) ? path.slice(inside.length).replaceAll(sep, "/") : undefined;
  }

  #resolve(uri: string): string {
    return uri.startsWith("file:") ? fileURLToPath(uri) : resolve(this.location, decodeURIComponent(uri));
  }

  child(name: string): Storage {
    return new LocalFolder(this.pathOf(name));
  }

  pathOf(name: string): string {
    return join(this.location, name);
  }

  async localPaths(files: readonly LoggedFile[]): Promise<string[]> {
    return files.map(({ path: uri, partitionValues }) => {
      const address = isInStore(uri) && parseAddress(uri);
      return address ? fileCache().pathOf(Bucket.of(address), address.key, partitionValues) : this.#resolve(uri);
    });
  }

  async localCopy(name: string): Promise<string | undefined> {
    return this.#attempt("read", name, (path) =>
      unless(
        isAbsent,
        () => statSync(path).isFile(),
        () => false,
      )
        ? path
        : undefined,
    );
  }

  async stamp(name: string): Promise<string | undefined> {
    return this.#attempt("read", name, (path) => {
      const stats = unless(
        isAbsent,
        () => statSync(path, { throwIfNoEntry: false }),
        () => undefined,
      );
      return stats && `${stats.ino}-${stats.size}-${stats.mtimeMs}`;
    });
  }

  async read(name: string): Promise<string | undefined> {
    if ((await this.stamp(name)) === undefined) return undefined;
    return this.#attempt("read", name, (path) =>
      unless<string | undefined>(
        isAbsent,
        () => readFileSync(path, "utf8"),
        () => undefined,
      ),
    );
  }

  async list(folder: string): Promise<string[]> {
    if ((await this.stamp(folder)) === undefined) return [];
    return this.#attempt("list", folder, (path) =>
      unless(
        isAbsent,
        () => readdirSync(path),
        () => [],
      ),
    );
  }

  async walk(folder = ""): Promise<StoredFile[]> {
    const found: StoredFile[] = [];
    for (const entry of await this.list(folder)) {
      const name = posix.join(folder, entry);
      const stats = await this.#attempt("list", name, (path) => lstatSync(path, { throwIfNoEntry: false }));
      if (stats?.isDirectory()) for (const file of await this.walk(name)) found.push(file);
      else if (stats?.isFile()) found.push({ name, size: stats.size, modified: stats.mtimeMs });
    }
    return found;
  }

  /** Files are created by a hard link, which fails if the name is taken, or where there are none. */
  async expectConditionalWrites(): Promise<void> {}

  async write(name: string, content: Content): Promise<void> {
    const path = this.pathOf(name);
    const partial = join(dirname(path), `.${randomUUID()}.partial`);
    await this.#attempt("write", name, () => makeFolder(dirname(path)));
    try {
      if (typeof content === "string" || content instanceof Uint8Array)
        await this.#attempt("write", name, () => writeFileSync(partial, content));
      else await pipeline(content, createWriteStream(partial));
      await this.#attempt("write", name, () => renameSync(partial, path));
    } catch (error) {
      await rm(partial, { force: true }).catch(() => {});
      // Any other failure is that of whatever gives the content.
      const isOwn = asDiskFailure(error) || (error as NodeJS.ErrnoException).path === partial;
      throw isOwn ? storageFailure(`write ${path}`, error) : error;
    }
  }

  async create(name: string, content: string): Promise<boolean> {
    const partial = `.${randomUUID()}.partial`;
    await this.write(partial, content);
    const claim = (path: string): boolean => {
      linkSync(this.pathOf(partial), path);
      return true;
    };
    const isTaken = (error: unknown): boolean => errorCode(error) === "EEXIST";
    return this.#attempt("write", name, (path) =>
      unless(
        isTaken,
        () => claim(path),
        () => false,
      ),
    ).finally(() => this.remove(partial));
  }

  async adopt(localPath: string, name: string): Promise<void> {
    await this.#attempt("write", name, (path) => {
      makeFolder(dirname(path));
      const isElsewhere = (error: unknown): boolean => errorCode(error) === "EXDEV";
      return unless<unknown>(
        isElsewhere,
        () => renameSync(localPath, path),
        () => copyFile(localPath, path).then(() => rm(localPath)),
      );
    });
  }

  async remove(name: string): Promise<void> {
    await this.#attempt("remove", name, (path) => rm(path, { recursive: true, force: true }));
  }

  async removeFiles(names: readonly string[]): Promise<void> {
    for (const name of names) await this.#attempt("remove", name, (path) => rm(path, { force: true }));
  }

  nativeTable(): NativeTable {
    return new (binding().Table)(this.url);
  }

  async #attempt<T>(verb: string, name: string, action: (path: string) => T | Promise<T>): Promise<T> {
    try {
      return await action(this.pathOf(name));
    } catch (error) {
      throw storageFailure(`${verb} ${this.pathOf(name)}`, error);
    }
  }
}
