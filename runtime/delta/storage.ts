import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { DataFile } from "./actions.js";
import type { NativeTable } from "./binding.js";
import { parseAddress } from "./storage/address.js";
import { BucketFolder } from "./storage/bucket-folder.js";
import { LocalFolder } from "./storage/local-folder.js";

export interface StoredFile {
  /** From the folder that was asked, with forward slashes: what `read` and `remove` take. */
  readonly name: string;
  readonly size: number;
  /** In milliseconds since 1970, by the store's clock. */
  readonly modified: number;
}

export type LoggedFile = Pick<DataFile, "path" | "partitionValues">;

/** A finished file on this machine, and the name that it is to have. */
export type Adoption = readonly [localPath: string, name: string];

/** Gives the URI at which a file that a log names is to be found now. */
export type Relocate = (uri: string) => string;

export type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

/**
 * A folder of a lake, on this machine or in an object store. Names use forward slashes.
 * What `write`, `create` and `adopt` have stored survives a power cut once they return.
 */
export interface Storage {
  /** As users know it: a path, or an address such as `s3://bucket/lake`. */
  readonly location: string;
  /** It ends in a slash. */
  readonly url: string;
  readonly isLocal: boolean;

  /** `relocate` applies to the logs of all the tables under it. */
  child(name: string, relocate?: Relocate): Storage;
  /** A path or an address, like `location`. */
  pathOf(name: string): string;
  /** The URL of a file that a table's log names by this URI, which may be relative to the table or absolute. */
  urlOf(uri: string): string;
  /** The name here of the file at this URI or URL. Undefined if it lies outside this folder. */
  nameOf(uri: string): string | undefined;

  /**
   * Where DuckDB can read the Parquet files that a table's log names. Those of a store are there only for a `Session`,
   * which fetches the ones that its statement needs. Anything else has to use `localCopy`.
   */
  localPaths(files: readonly LoggedFile[]): Promise<string[]>;
  /** The path of a file on this machine: its own, or a new one from `spare`. Undefined if there is no such file. */
  localCopy(name: string, spare: () => string): Promise<string | undefined>;

  /** Changes whenever the file is replaced or written to. Undefined if there is none. */
  stamp(name: string): Promise<string | undefined>;
  read(name: string): Promise<string | undefined>;
  /** The names in a folder, in no order. A store has no empty folders. */
  list(folder: string): Promise<string[]>;
  /** Every file under a folder, at any depth, in no order. Links to folders are not followed. */
  walk(folder?: string): Promise<StoredFile[]>;

  /** Refuses a store in which two writers could both create one file. */
  expectConditionalWrites(): Promise<void>;
  /** A reader sees the old content or the new, never a part. */
  write(name: string, content: Content): Promise<void>;
  /** Writes a file only if there is none of that name. Of several processes that try, exactly one gets true. */
  create(name: string, content: string): Promise<boolean>;
  /** Takes over a finished local file. It is gone from its old place afterwards. */
  adopt(localPath: string, name: string): Promise<void>;
  /** `adopt` for several files, which share their syncs. */
  adoptAll(files: readonly Adoption[]): Promise<void>;
  /** Makes files that something else wrote survive a power cut. One that is absent is no error. */
  sync(names: readonly string[]): Promise<void>;
  /** `sync` for a file whose content was synced before it got its name. */
  syncName(name: string): Promise<void>;
  /** Removes a file, or a folder with all that is in it. */
  remove(name: string): Promise<void>;
  /** Removes files by name, in no order, and in batches where the store has those. One that is absent is no error. */
  removeFiles(names: readonly string[]): Promise<void>;

  /** delta-rs's handle on the table in this folder. */
  nativeTable(): NativeTable;
}

export const Storage = {
  /** `location` is a path, relative to `base`; a `file:` URL; or an address in an object store. */
  at(location: string, base: string): Storage {
    if (location.startsWith("file:")) return new LocalFolder(resolve(fileURLToPath(location)));
    const address = parseAddress(location);
    return address ? BucketFolder.at(address) : new LocalFolder(resolve(base, location));
  },
};
