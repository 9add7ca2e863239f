import { createReadStream } from "node:fs";
import { chmod, realpath, stat } from "node:fs/promises";
import { basename, dirname } from "node:path";
import type { Delivery, Destination, DestinationContext } from "../define/destination.js";
import { Storage } from "../delta/storage.js";
import { contentHash, hashFiles, stampOf } from "../project/content-hash.js";
import { expectPath, type FileAt, fileAt } from "./file-path.js";
import { formatOf } from "./formats.js";

/** A store has no hash: its stamp holds the object's ETag. */
type Receipt = { readonly stamp: string | null; readonly size?: number; readonly hash?: string };

/** As a write in place would, it follows a link and keeps the old file's permissions. */
async function replaceLocal(path: string, given: string, root: string): Promise<void> {
  const target = await realpath(given).catch(() => given);
  const old = await stat(target).catch(() => undefined);
  // The owner has to be able to open the file, to sync it.
  if (old?.isFile()) await chmod(path, (old.mode & 0o777) | 0o600);
  await Storage.at(dirname(target), root).adopt(path, basename(target));
}

/** Puts a finished file in its place, in one step, and waits until it is on the disk. */
async function publish(path: string, { folder, name }: FileAt, { root, signal }: Delivery): Promise<Receipt> {
  if (!folder.isLocal) {
    await folder.write(name, createReadStream(path, { signal }));
    return { stamp: (await folder.stamp(name)) ?? null };
  }
  const [{ size }, hash] = await Promise.all([stat(path), contentHash(path, signal)]);
  signal.throwIfAborted();
  await replaceLocal(path, folder.pathOf(name), root);
  return { stamp: await stampOf(folder.pathOf(name)), size, hash };
}

/** A local file is read only if it has been touched, and has its old size. Its hash is then kept for the next time. */
async function fateOf({ folder, name }: FileAt, context: DestinationContext): Promise<string | undefined> {
  const receipt = context.receipt as Receipt | undefined;
  const stamp = await folder.stamp(name);
  if (stamp === undefined) return "was deleted";
  if (!folder.isLocal) return stamp === receipt?.stamp ? undefined : "was changed";
  const path = folder.pathOf(name);
  if ((await stampOf(path)) === receipt?.stamp) return undefined;
  if ((await stat(path)).size !== receipt?.size) return "was changed";
  const [found] = await hashFiles([path], context);
  return found?.hash === receipt.hash ? undefined : "was changed";
}

/** A file on this machine or in a store, in the format that its name ends in. */
export function fileDestination(to: string, isPartitioned: boolean): Destination {
  expectPath(to, isPartitioned);
  const format = formatOf(to);
  const fileOf = ({ root, partition }: Pick<DestinationContext, "root" | "partition">): FileAt =>
    fileAt(to, root, partition?.key);
  return {
    "~destination": { file: to },
    label: to,
    observesContent: true,
    place: (context) => fileOf(context).shown,
    async write(delivery) {
      const path = delivery.scratchPath(`.${format.name}`);
      // The path tells the partition, so a file has only the columns that were asked for.
      const columns = delivery.addsPartitionColumn ? delivery.columns.slice(0, -1) : delivery.columns;
      await format.write(path, { ...delivery, columns });
      const file = fileOf(delivery);
      const receipt = await publish(path, file, delivery);
      delivery.log(`wrote ${file.shown}`);
      return receipt;
    },
    async observe(context) {
      const file = fileOf(context);
      const fate = await fateOf(file, context);
      // Without the key, so that status can tell of many partitions in one sentence.
      return fate && `${isPartitioned ? to : file.shown} ${fate}`;
    },
  };
}
