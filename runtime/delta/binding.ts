import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { MedallionError, messageOf } from "../errors.js";
import { packageRoot } from "../package-root.js";
import type { DeletionVector } from "./actions.js";
import { isStorageMessage, storageFailure } from "./storage/faults.js";

/** See `native/src/table.rs`. */
export interface NativeTable {
  readLog(from: number, limit: number): Promise<string[]>;
  commit(version: number, actions: string): Promise<boolean>;
  open(version?: number): Promise<string>;
  files(version: number): Promise<string>;
  deletedRows(vector: Omit<DeletionVector, "offset"> & { offset: number | undefined }): Promise<Float64Array>;
  checkpoint(version: number): Promise<void>;
}

/** See `native/src/bucket.rs`. */
export interface NativeBucket {
  table(url: string): NativeTable;
  head(key: string): Promise<Entry | null>;
  read(key: string): Promise<Buffer | null>;
  list(folder: string, deep: boolean): Promise<{ files: Entry[]; folders: string[] }>;
  write(key: string, content: Buffer): Promise<void>;
  create(key: string, content: string, writer: string): Promise<boolean>;
  upload(source: string, key: string): Promise<void>;
  download(key: string, destination: string, etag?: string): Promise<boolean>;
  remove(keys: string[]): Promise<void>;
}

export interface Entry {
  readonly key: string;
  readonly size: number;
  readonly modified: number;
  readonly etag?: string;
  readonly writer?: string;
}

export interface BucketSettings {
  readonly cloud: string;
  readonly url: string;
  readonly options: Readonly<Record<string, string>>;
  readonly retries: number;
  readonly retryForMs: number;
}

interface Binding {
  readonly Bucket: new (settings: BucketSettings) => NativeBucket;
  readonly Table: new (url: string) => NativeTable;
  arrowToParquet(stream: Buffer, destination: string): Promise<void>;
  parquetToArrow(source: string): Promise<Buffer>;
}

let loaded: Binding | undefined;

export function binding(): Binding {
  if (loaded) return loaded;
  const platform = `${process.platform}-${process.arch}`;
  const path = join(packageRoot(), "dist", "native", `${platform}.node`);
  if (!existsSync(path)) {
    throw new MedallionError(
      "BINDING_MISSING",
      `The Medallion in ${packageRoot()} has no Delta binding for ${platform}. In a clone, run "npm run setup". Otherwise install a tarball that was packed for this platform, or install from git.`,
    );
  }
  try {
    loaded = createRequire(import.meta.url)(path) as Binding;
  } catch (error) {
    const message = `The Delta binding could not be loaded: ${messageOf(error)}. If it was built for another C library, install Medallion from git, which builds it here.`;
    throw new MedallionError("BINDING_MISSING", message, { cause: error });
  }
  return loaded;
}

/** Turns the binding's `CODE: message` into a coded error that names the place. */
export async function coded<T>(place: string, call: Promise<T>, verb = "read"): Promise<T> {
  try {
    return await call;
  } catch (error) {
    const [, code, text = messageOf(error)] = /^(DELTA_\w+): ([\s\S]*)/.exec(messageOf(error)) ?? [];
    // With RUST_BACKTRACE set, the kernel appends one to its messages.
    const message = text.replace(/\n\s*0: [\s\S]*/, "");
    if (code === "DELTA_FAILED" && isStorageMessage(message))
      throw storageFailure(`${verb} ${place}`, new Error(message, { cause: error }));
    const unsupported = /^Unsupported:|Unsupported Delta table type|unknown (reader )?feature/i.test(message);
    throw new MedallionError(
      code === "DELTA_PANIC" ? code : unsupported ? "TABLE_UNSUPPORTED" : "DELTA_FAILED",
      `${place}: ${message}`,
      { cause: error },
    );
  }
}
