import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Storage } from "./storage.js";

/** The last folder that is named like a layer is the table's, since a partition's has "=" in its name. */
const IN_A_LAKE = /^[a-z][a-z0-9+.-]*:\/.*\/((?:bronze|silver|gold|quarantine|control)\/\w+\/.+)$/;

/**
 * A branch's log names main's files by absolute URLs, as a shallow clone's does. This gives such a file's URL in the
 * lake as it lies now, which may have been moved or restored elsewhere. Any other URI stays as it is.
 */
export function inPresentLake(lake: Storage, uri: string): string {
  const inLake = IN_A_LAKE.exec(uri)?.[1];
  if (inLake === undefined || uri.startsWith(lake.url)) return uri;
  const url = lake.url + inLake;
  // Main's own log may cite a file of another lake, and the branch has then taken that over.
  const isCited = lake.isLocal && !existsSync(fileURLToPath(url)) && (!uri.startsWith("file:") || isOnDisk(uri));
  return isCited ? uri : url;
}

/** The URL may be from another system, and mean no path on this one. */
function isOnDisk(url: string): boolean {
  return URL.canParse(url) && existsSync(new URL(url));
}
