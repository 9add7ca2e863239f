import { posix } from "node:path";
import picomatch from "picomatch";
import type { Entry } from "../../delta/binding.js";
import { type Address, locationOf } from "../../delta/storage/address.js";
import { Bucket } from "../../delta/storage/bucket.js";
import { untilAborted } from "../../project/abort.js";
import { contentHash, parseHashes } from "../../project/content-hash.js";
import { isInPartitionFolders, isJobFile } from "./job-folders.js";
import type { FetchedFile, Origin, OriginContext } from "./origin.js";
import { invalidFile, type Reading } from "./reading.js";

const isGlob = (part: string): boolean => /[*?[{]/.test(part);

const pathIn = (folder: string, { key }: Entry): string => posix.relative(`/${folder}`, `/${key}`);

/** Undefined if there is no such folder. */
async function filesUnder(bucket: Bucket, folder: string, pattern: string): Promise<Entry[] | undefined> {
  const isDeep = /\/|\*\*/.test(pattern);
  const { files, folders } = await bucket.call("list", folder, (native) => native.list(folder, isDeep));
  if (files.length + folders.length === 0) return undefined;
  const isMatch = picomatch(pattern.replace(/[()]|^!/g, "\\$&"));
  const isWanted = (path: string): boolean => isMatch(path) && !/(^|\/)~\$[^/]*$/.test(path) && !isJobFile(path);
  const markers = new Set([folder, ...folders, ...files.map((file) => posix.dirname(file.key))]);
  return files
    .filter((file) => (file.size > 0 || !markers.has(file.key)) && isWanted(pathIn(folder, file)))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
}

/** As on a disk, the longest start of a path that exists is taken as written, and a folder means the files in it. */
async function matches(bucket: Bucket, key: string): Promise<Entry[]> {
  const exact = key && (await bucket.call("read", key, (native) => native.head(key)));
  // An empty object may only mark a folder.
  if (exact && exact.size > 0) return [exact];
  const parts = key.split("/");
  const plain = parts.some(isGlob) ? parts.findIndex(isGlob) : parts.length;
  for (let count = parts.length; count >= plain; count--) {
    const [folder, rest] = [parts.slice(0, count).join("/"), parts.slice(count).join("/")];
    const found = await filesUnder(bucket, folder, rest || "*");
    if (!found) continue;
    if (rest !== "" || found.length > 0) return found;
    const nested = (await filesUnder(bucket, folder, "*=*/**")) ?? [];
    return nested.filter((file) => isInPartitionFolders(pathIn(folder, file)));
  }
  return exact ? [exact] : [];
}

/** Listings and replies differ in whether they quote it. */
const versionOf = ({ etag, size, modified }: Entry): string => `${etag?.replaceAll('"', "") ?? modified} ${size}`;

/** Files in an object store. They are observed by the store's own versions, so a status downloads nothing. */
export function storeOrigin(address: Address, { cache, signal }: OriginContext): Origin {
  const bucket = Bucket.of(address);
  const list = (): Promise<Entry[]> => untilAborted(matches(bucket, address.key), signal);
  const cacheKey = (entry: Entry): string => `${versionOf(entry)} ${bucket.locationOf(entry.key)}`;

  async function download({ key, etag }: Entry, path: string): Promise<void> {
    const quoted = etag && `"${etag.replaceAll('"', "")}"`;
    const done = bucket.transfer("fetch", key, async (native) => !signal.aborted && native.download(key, path, quoted));
    if (!(await untilAborted(done, signal)))
      throw invalidFile(bucket.locationOf(key), "was removed while it was being read. Run it again.");
  }

  /** A file whose content is known from an earlier load is left in the store until it is asked for. */
  async function fetch(reading: Reading): Promise<FetchedFile[]> {
    const known = parseHashes(await cache.read());
    const fetched = (await list()).map(async (entry): Promise<[string, FetchedFile]> => {
      const version = cacheKey(entry);
      const [path, name] = [reading.scratchPath(""), posix.basename(entry.key)];
      const file = { id: entry.key, label: bucket.locationOf(entry.key), name, path };
      const hash = known.get(version);
      if (hash) return [version, { ...file, hash, bring: () => download(entry, path) }];
      await download(entry, path);
      return [version, { ...file, hash: await contentHash(path, signal) }];
    });
    const files = await Promise.all(fetched);
    if (files.some(([version]) => !known.has(version)))
      await cache.write(JSON.stringify(files.map(([version, { hash }]) => [version, hash])));
    return files.map(([, file]) => file);
  }

  return {
    description: locationOf(address).replaceAll("%3F", "?"),
    lands: false,
    async observe() {
      const [entries, known] = await Promise.all([list(), cache.read().then(parseHashes)]);
      return {
        token: entries.map((entry) => [entry.key, versionOf(entry)]),
        files: entries.map((entry) => ({ id: entry.key, hash: known.get(cacheKey(entry)) })),
      };
    },
    fetch,
  };
}
