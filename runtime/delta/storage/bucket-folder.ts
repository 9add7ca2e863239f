import { createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { posix } from "node:path";
import { pipeline } from "node:stream/promises";
import { MedallionError } from "../../errors.js";
import type { NativeTable } from "../binding.js";
import type { Adoption, Content, LoggedFile, Relocate, Storage, StoredFile } from "../storage.js";
import { type Address, isSameBucket, locationOf, parseAddress, urlOf } from "./address.js";
import { Bucket } from "./bucket.js";
import { asDiskFailure } from "./faults.js";
import { fileCache } from "./file-cache.js";

const PROBE = "_medallion/conditional-write";

/** What all the folders under one lake share. */
interface Origin {
  /** Inside the lake, since credentials are often good for no more than that. */
  readonly probe: string;
  bucket?: Bucket;
}

const keyIn = (folder: string, name: string): string => posix.join("/", folder, name).replace(/^\/|\/$/g, "");

/** A prefix of an object store, used as a folder. */
export class BucketFolder implements Storage {
  readonly isLocal = false;
  readonly location: string;
  readonly #address: Address;
  readonly #origin: Origin;
  readonly #relocate: Relocate;

  private constructor(address: Address, origin: Origin, relocate: Relocate = (uri) => uri) {
    this.#relocate = relocate;
    this.location = locationOf(address);
    this.#address = address;
    this.#origin = origin;
  }

  static at(address: Address): BucketFolder {
    return new BucketFolder(address, { probe: keyIn(address.key, PROBE) });
  }

  /** On first use, so that a command that touches no data needs no credentials. */
  get #bucket(): Bucket {
    this.#origin.bucket ??= Bucket.of(this.#address);
    return this.#origin.bucket;
  }

  #at(name: string): Address {
    return { ...this.#address, key: keyIn(this.#address.key, name) };
  }

  #resolve(uri: string): Address {
    if (!uri.startsWith("file:")) return parseAddress(uri) ?? this.#at(decodeURIComponent(uri));
    const message = `${this.location} names the file ${uri}, which is on some machine's disk and not in the store.`;
    throw new MedallionError("TABLE_UNSUPPORTED", message);
  }

  #nameOfKey(key: string): string | undefined {
    const inside = this.#address.key && `${this.#address.key}/`;
    return key.startsWith(inside) ? key.slice(inside.length) : undefined;
  }

  get url(): string {
    return urlOf(this.#address).replace(/\/?$/, "/");
  }

  child(name: string, relocate = this.#relocate): Storage {
    return new BucketFolder(this.#at(name), this.#origin, relocate);
  }

  pathOf(name: string): string {
    return locationOf(this.#at(name));
  }

  urlOf(logged: string): string {
    const uri = this.#relocate(logged);
    return uri.startsWith("file:") ? uri : urlOf(this.#resolve(uri));
  }

  nameOf(logged: string): string | undefined {
    const uri = this.#relocate(logged);
    const address = uri.startsWith("file:") ? undefined : this.#resolve(uri);
    return address && isSameBucket(address, this.#address) ? this.#nameOfKey(address.key) : undefined;
  }

  async localPaths(files: readonly LoggedFile[]): Promise<string[]> {
    return files.map(({ path, partitionValues }) => {
      const address = this.#resolve(this.#relocate(path));
      const bucket = isSameBucket(address, this.#address) ? this.#bucket : Bucket.of(address);
      return fileCache().pathOf(bucket, address.key, partitionValues);
    });
  }

  async localCopy(name: string, spare: () => string): Promise<string | undefined> {
    const [{ key }, path] = [this.#at(name), spare()];
    return (await this.#bucket.transfer("fetch", key, (native) => native.download(key, path))) ? path : undefined;
  }

  async stamp(name: string): Promise<string | undefined> {
    const { key } = this.#at(name);
    const found = await this.#bucket.call("read", key, (native) => native.head(key));
    return found ? `${found.etag}-${found.size}-${found.modified}` : undefined;
  }

  async read(name: string): Promise<string | undefined> {
    const { key } = this.#at(name);
    return (await this.#bucket.call("read", key, (native) => native.read(key)))?.toString();
  }

  async list(folder: string): Promise<string[]> {
    const { key } = this.#at(folder);
    const { files, folders } = await this.#bucket.call("list", key, (native) => native.list(key, false));
    // Some tools mark a folder with an empty object of its own name.
    const keys = new Set([...folders, ...files.map((file) => file.key)]);
    return [...keys].filter((each) => each !== key).map((each) => posix.basename(each));
  }

  async walk(folder = ""): Promise<StoredFile[]> {
    const { key: top } = this.#at(folder);
    const { files } = await this.#bucket.call("list", top, (native) => native.list(top, true));
    return files
      .filter(({ key }) => key !== top)
      .map(({ key, size, modified }) => ({ name: this.#nameOfKey(key) as string, size, modified }));
  }

  async expectConditionalWrites(): Promise<void> {
    await this.#bucket.expectConditionalWrites(this.#origin.probe);
  }

  async write(name: string, content: Content): Promise<void> {
    const { key } = this.#at(name);
    if (typeof content === "string" || content instanceof Uint8Array) {
      const bytes = Buffer.from(content);
      return this.#bucket.call("write", key, (native) => native.write(key, bytes));
    }
    const path = fileCache().sparePath();
    try {
      await pipeline(content, createWriteStream(path)).catch((error) => Promise.reject(asDiskFailure(error) ?? error));
      await this.#bucket.transfer("write", key, (native) => native.upload(path, key));
    } finally {
      await rm(path, { force: true });
    }
  }

  async create(name: string, content: string): Promise<boolean> {
    await this.expectConditionalWrites();
    return this.#bucket.create(this.#at(name).key, content);
  }

  async adopt(localPath: string, name: string): Promise<void> {
    const { key } = this.#at(name);
    await this.expectConditionalWrites();
    await this.#bucket.transfer("write", key, (native) => native.upload(localPath, key));
    fileCache().keep(this.#bucket, key, localPath);
    await rm(localPath, { force: true });
  }

  async adoptAll(files: readonly Adoption[]): Promise<void> {
    await Promise.all(files.map(([localPath, name]) => this.adopt(localPath, name)));
  }

  /** A store answers a write only once it is safe. */
  async sync(): Promise<void> {}

  async syncName(): Promise<void> {}

  async remove(name: string): Promise<void> {
    const inside = (await this.walk(name)).map((file) => file.name);
    // Where folders are real, as in Azure Data Lake, the name of an emptied one is no file to remove.
    await this.removeFiles(inside.length > 0 || (await this.stamp(name)) === undefined ? inside : [name]);
  }

  async removeFiles(names: readonly string[]): Promise<void> {
    const keys = names.map((name) => this.#at(name).key);
    if (keys.length > 0) await this.#bucket.call("remove", keys[0] as string, (native) => native.remove(keys));
  }

  nativeTable(): NativeTable {
    return this.#bucket.native.table(this.url);
  }
}
