import { constants, copyFile, mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { atMost } from "./storage/at-most.js";
import { storageFailure } from "./storage/faults.js";
import { Storage } from "./storage.js";

const SIDECARS = "_delta_log/_sidecars";
const COPIED_AT_ONCE = 8;

/**
 * Gives `work` a temporary table that has only these files of a log, so that the kernel cannot fall back on others,
 * and what it writes is not seen before it is whole. A file that is gone is left out.
 */
export async function withLogCopy<T>(
  storage: Storage,
  names: readonly string[],
  work: (copy: Storage) => Promise<T>,
): Promise<T> {
  const failed = (error: unknown): Promise<never> =>
    Promise.reject(storageFailure(`copy the log of ${storage.location} to ${tmpdir()}`, error));
  const folder = await mkdtemp(join(tmpdir(), "medallion-log-")).catch(failed);
  try {
    await mkdir(join(folder, SIDECARS), { recursive: true }).catch(failed);
    const sidecars = (await storage.list(SIDECARS)).map((name) => `${SIDECARS}/${name}`);
    const copyOne = async (name: string): Promise<void> => {
      const target = join(folder, name);
      const path = await storage.localCopy(name, () => target);
      if (path && path !== target) await copyFile(path, target, constants.COPYFILE_FICLONE).catch(failed);
    };
    const inTurn = atMost(COPIED_AT_ONCE);
    await Promise.all([...names, ...sidecars].map((name) => inTurn(() => copyOne(name))));
    return await work(Storage.at(folder, ""));
  } finally {
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
