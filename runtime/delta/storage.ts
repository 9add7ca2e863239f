import { randomUUID } from "node:crypto";
import {
  createWriteStream,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { copyFile, rm } from "node:fs/promises";
import { dirname, join, posix, resolve, sep } from "node:path";
import { pipeline } from "node:stream/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { MedallionError, messageOf } from "../errors.js";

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

export interface StoredFile {
  /** From the folder that was asked, with forward slashes: what `read` and `remove` take. */
  readonly name: string;
  readonly size: number;
  /** In milliseconds since 1970, by the store's clock. */
  readonly modified: number;
}

/**
 * A folder of a lake. Everything but the Delta log is read and written through here. Names use forward slashes.
 * Small operations are synchronous underneath: each takes microseconds, and a trip to the thread pool ten times that.
 */
export class Storage {
  /** As users know it. */
  readonly location: string;

  private constructor(location: string) {
    this.location = location;
  }

  /** `location` is a path, relative to `base`, or a `file:` URL. */
  static at(location: string, base: string): Storage {
    if (location.startsWith("file:")) return new Storage(resolve(fileURLToPath(location)));
    const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(location)?.[1];
    if (scheme)
      throw new MedallionError(
        "CONFIG_INVALID",
        `Tables cannot be kept at ${scheme}:// addresses. Give a folder on this machine.`,
      );
    return new Storage(resolve(base, location));
  }

  get url(): string {
    return `${pathToFileURL(this.location).href}/`;
  }

  /** The URL of a file that a table's log names by this URI, which may be relative to the table or absolute. */
  urlOf(uri: string): string {
    return pathToFileURL(this.#resolve(uri)).href;
  }

  /** The name here of the file at this URI or URL. Undefined if it lies outside this folder. */
  nameOf(uri: string): string | undefined {
    const path = this.#resolve(uri);
    const inside = join(this.location, sep);
    return path.startsWith(inside) ? path.slice(inside.length).replaceAll(sep, "/") : undefined;
  }

  #resolve(uri: string): string {
    return uri.startsWith("file:") ? fileURLToPath(uri) : resolve(this.location, decodeURIComponent(uri));
  }

  child(name: string): Storage {
    return new Storage(this.pathOf(name));
  }

  pathOf(name: string): string {
    return join(this.location, name);
  }

  /** Where DuckDB can read the files that a table's log names by these URIs. */
  async localPaths(uris: readonly string[]): Promise<string[]> {
    return uris.map((uri) => this.#resolve(uri));
  }

  /** Changes whenever the file is replaced or written to. Undefined if there is none. */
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

  /** The names in a folder, in no order. */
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

  /** Every file under a folder, at any depth, in no order. Links to folders are not followed. */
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

  /** A reader sees the old content or the new, never a part. */
  async write(name: string, content: string | Uint8Array | AsyncIterable<Uint8Array>): Promise<void> {
    const path = this.pathOf(name);
    const partial = join(dirname(path), `.${randomUUID()}.partial`);
    await this.#attempt("write", name, () => mkdirSync(dirname(path), { recursive: true }));
    try {
      if (typeof content === "string" || content instanceof Uint8Array)
        await this.#attempt("write", name, () => writeFileSync(partial, content));
      else await pipeline(content, createWriteStream(partial));
      await this.#attempt("write", name, () => renameSync(partial, path));
    } catch (error) {
      rmSync(partial, { force: true });
      throw error;
    }
  }

  /** Writes a file only if there is none of that name. Of several processes that try, exactly one gets true. */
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

  /** Takes over a finished local file. It is gone from its old place afterwards. */
  async adopt(localPath: string, name: string): Promise<void> {
    await this.#attempt("write", name, (path) => {
      mkdirSync(dirname(path), { recursive: true });
      const isElsewhere = (error: unknown): boolean => errorCode(error) === "EXDEV";
      return unless<unknown>(
        isElsewhere,
        () => renameSync(localPath, path),
        () => copyFile(localPath, path).then(() => rm(localPath)),
      );
    });
  }

  /** Removes a file, or a folder with all that is in it. */
  async remove(name: string): Promise<void> {
    await this.#attempt("remove", name, (path) => rm(path, { recursive: true, force: true }));
  }

  /** Removes files by name, in no order, and in batches where the store has those. One that is absent is no error. */
  async removeFiles(names: readonly string[]): Promise<void> {
    for (const name of names) await this.#attempt("remove", name, (path) => rm(path, { force: true }));
  }

  async #attempt<T>(verb: string, name: string, action: (path: string) => T | Promise<T>): Promise<T> {
    try {
      return await action(this.pathOf(name));
    } catch (error) {
      throw new MedallionError("STORAGE_FAILED", `Could not ${verb} ${this.pathOf(name)}: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }
}
