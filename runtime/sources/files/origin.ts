import type { ConnectorContext } from "../../define/body.js";
import { refuse } from "../../define/validation.js";
import { type Address, isInStore, parseAddress } from "../../delta/storage/address.js";
import { kaggleOrigin } from "./kaggle.js";
import { localOrigin } from "./local-files.js";
import { type FilesOptions, isUrl, type Location } from "./options.js";
import type { LocalFile, Reading } from "./reading.js";
import { storeOrigin } from "./store-files.js";
import { urlOrigin } from "./web-files.js";

export type OriginContext = Pick<ConnectorContext, "partition" | "params" | "root" | "signal" | "cache">;

export interface ListedFile {
  /** Names it in the ledger. It stays the same when the project or the server moves. */
  readonly id: string;
  /** Of its content. Undefined where only a download could tell. */
  readonly hash: string | undefined;
}

export interface FetchedFile extends LocalFile, ListedFile {
  readonly hash: string;
  /** Puts it at `path`, if it is not there yet. */
  bring?(): Promise<void>;
  /** Throws if it has been written to since it was hashed. */
  confirm?(): Promise<void>;
}

/** Where files come from. */
export interface Origin {
  /** For the message when there are none. */
  readonly description: string;
  /** Whether the files are kept in the landing folder, once unpacked. */
  readonly lands: boolean;
  /** A single download lists no files: it fails if it is not there. */
  observe(): Promise<{ readonly token: unknown; readonly files?: readonly ListedFile[] }>;
  fetch(reading: Reading): Promise<FetchedFile[]>;
}

export function originOf(given: Location, options: FilesOptions, context: OriginContext): Origin {
  const { partition, params } = context;
  if (partition && typeof given === "string") {
    refuse(
      "files() would put every file into each partition. Give it a function of { partition } in place of the path.",
    );
  }
  const location = typeof given === "string" ? given : given({ partition, params });
  if (typeof location !== "string" || location === "")
    refuse("files()'s function has to give a path, a glob or a URL.");
  if (location.startsWith("kaggle:")) return kaggleOrigin(location, options, context);
  if (isUrl(location)) return urlOrigin(location, options, context);
  if (isInStore(location)) return storeOrigin(parseAddress(location, { glob: true }) as Address, context);
  const scheme = /^(?!file:)([a-z][a-z0-9+.-]+):\/\//i.exec(location)?.[1];
  if (scheme)
    refuse(
      `files() cannot read ${scheme}:// addresses. Give a local path, or an https://, s3://, az://, abfss:// or gs:// address.`,
    );
  return localOrigin(location, context);
}
