import { randomUUID } from "node:crypto";
import {
  createWriteStream,
  linkSync,
  lstatSync,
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
import { binding, type NativeTable } from "../binding.js";
import type { Adoption, Content, LoggedFile, Relocate, Storage, StoredFile } from "../storage.js";
import { isInStore, parseAddress } from "./address.js";
import { Bucket } from "./bucket.js";
import { IS_WINDOWS, syncFile, syncFolders } from "./disk-sync.js";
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

const partialBeside = (path: string): string => join(dirname(path), `.${randomUUID()}.partial`);

/** A file gets its name only once its content is on the disk, so a power cut leaves no part of it under that name. */
async function moveSynced(from: string, to: string): Promise<void> {
  makeFolder(dirname(to));
  await syncFile(from);
  try {
    renameSync(from, to);
  } catch (error) {
    if (errorCode(error) !== "EXDEV") throw error;
    const partial = partialBeside(to);
    await copyFile(from, partial);
    await moveSynced(partial, to);
    await rm(from);
  }
}

/**
 * A folder on this machine.
 * Small operations are synchronous underneath: each takes microseconds, and a trip to the thread pool ten times that.
 */
export class LocalFolder implements Storage {
  readonly isLocal = true;
  readonly location: string;
  readonly #relocate: Relocate;

  constructor(location: string, relocate: Relocate = (uri) => uri) {
    this.#relocate = relocate;
    this.location = location;
  }

  get url(): string {
    return `${pathToFileURL(this.location).href}/`;
  }

  urlOf(logged: string): string {
    const uri = this.#relocate(logged);
    return isInStore(uri) ? uri : pathToFileURL(this.#resolve(uri)).href;
  }

  nameOf(logged: string): string | undefined {
    const uri = this.#relocate(logged);
    if (isInStore(uri)) return undefined;
    const path = this.#resolve(uri);
    const inside = join(this.location, sep);
    return path.startsWith(inside) ? path.slice(inside.length).replaceAll(sep, "/") : undefined;
  }

  #resolve(uri: string): string {
    return uri.startsWith("file:") ? fileURLToPath(uri) : resolve(this.location, decodeURIComponent(uri));
  }

  child(name: string, relocate = this.#relocate): Storage {
    return new LocalFolder(this.pathOf(name), relocate);
  }

  pathOf(name: string): string {
    return join(this.location, name);
  }

  async localPaths(files: readonly LoggedFile[]): Promise<string[]> {
    return files.map(({ path, partitionValues }) => {
      const uri = this.#relocate(path);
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
    await this.#publish(name, content, renameSync);
  }

  async create(name: string, content: string): Promise<boolean> {
    return this.#publish(name, content, (partial, path) => {
      const link = (): boolean => {
        linkSync(partial, path);
        return true;
      };
      // On NFS a link whose reply was lost is sent again, and finds itself. A rival's text may be the same as ours.
      const isOwn = (): boolean =>
        statSync(path, { bigint: true, throwIfNoEntry: false })?.ino === statSync(partial, { bigint: true }).ino;
      const isCreated = unless((error) => errorCode(error) === "EEXIST", link, isOwn);
      rmSync(partial, { force: true });
      return isCreated;
    });
  }

  /** Writes a hidden file, and has `giveName` put it in place once it is on the disk. */
  async #publish<T>(name: string, content: Content, giveName: (partial: string, path: string) => T): Promise<T> {
    const path = this.pathOf(name);
    const partial = partialBeside(path);
    await this.#attempt("write", name, () => makeFolder(dirname(path)));
    try {
      if (typeof content === "string" || content instanceof Uint8Array)
        await this.#attempt("write", name, () => writeFileSync(partial, content));
      else await pipeline(content, createWriteStream(partial));
      return await this.#attempt("write", name, async () => {
        await syncFile(partial);
        const result = giveName(partial, path);
        await syncFolders([dirname(path)]);
        return result;
      });
    } catch (error) {
      await rm(partial, { force: true }).catch(() => {});
      // Any other failure is that of whatever gives the content.
      const isOwn = asDiskFailure(error) || (error as NodeJS.ErrnoException).path === partial;
      throw isOwn ? storageFailure(`write ${path}`, error) : error;
    }
  }

  adopt(localPath: string, name: string): Promise<void> {
    return this.adoptAll([[localPath, name]]);
  }

  async adoptAll(files: readonly Adoption[]): Promise<void> {
    await Promise.all(files.map(([from, name]) => this.#attempt("write", name, (path) => moveSynced(from, path))));
    await this.#attempt("write", "", () => syncFolders(files.map(([, name]) => dirname(this.pathOf(name)))));
  }

  async sync(names: readonly string[]): Promise<void> {
    const paths = names.map((name) => this.pathOf(name));
    const syncPresent = (path: string): Promise<void> =>
      syncFile(path).catch((error: unknown) => (isAbsent(error) ? undefined : Promise.reject(error)));
    await this.#attempt("sync", "", () =>
      Promise.all([...paths.map(syncPresent), syncFolders(paths.map((path) => dirname(path)))]),
    );
  }

  async syncName(name: string): Promise<void> {
    // Windows cannot sync a folder, so syncing the file again is the most that can be done for its name.
    await this.#attempt("sync", name, (path) => (IS_WINDOWS ? syncFile(path) : syncFolders([dirname(path)])));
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
