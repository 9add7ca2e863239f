import { createReadStream } from "node:fs";
import { digest } from "../define/digest.js";
import { isMedallionError, MedallionError } from "../errors.js";
import type { DataFile } from "./actions.js";
import { coded } from "./binding.js";
import { withLogCopy } from "./log-copy.js";
import { type Checkpoint, checkpointsAmong, commitName } from "./log-names.js";

import type { Storage } from "./storage.js";

const HINT = "_delta_log/_last_checkpoint";

/** Files of the log from which the kernel can read a version, and a digest of the data files that it then finds. */
interface Reading {
  readonly names: readonly string[];
  readonly content: string;
}

/** Undefined if the kernel cannot read the version from these files alone. */
function read(storage: Storage, version: number, names: readonly string[]): Promise<Reading | undefined> {
  return withLogCopy(storage, names, async (copy) => {
    try {
      const files = JSON.parse(await coded(storage.location, copy.nativeTable().files(version))) as DataFile[];
      return { names, content: digest(JSON.stringify(files.map(({ path }) => path).sort())) };
    } catch (error) {
      if (isMedallionError(error) && error.code.startsWith("DELTA_")) return undefined;
      throw error;
    }
  });
}

/** Each way to reach a version without a checkpoint of its own, the shortest first. */
function* replays(listing: readonly string[], version: number): Generator<string[]> {
  const present = new Set(listing.map((name) => `_delta_log/${name}`));
  const earlier = checkpointsAmong(listing).filter((checkpoint) => checkpoint.version < version);
  for (const start of [...earlier.reverse(), { version: -1, names: [] }]) {
    const commits = Array.from({ length: version - start.version }, (_, at) => commitName(start.version + 1 + at));
    if (!commits.every((name) => present.has(name))) return;
    yield [...start.names, ...commits];
  }
}

async function hintedVersion(storage: Storage): Promise<number> {
  return Number(/"version":\s*(\d+)/.exec((await storage.read(HINT)) ?? "")?.[1] ?? -1);
}

/** Makes the checkpoint aside, since the kernel syncs nothing, and then puts it in the log. Gives its files. */
function writeFrom(storage: Storage, version: number, source: readonly string[]): Promise<readonly string[]> {
  return withLogCopy(storage, source, async (copy) => {
    await coded(storage.location, copy.nativeTable().checkpoint(version), "write a checkpoint of");
    const { names } = checkpointsAmong(await copy.list("_delta_log")).at(-1) as Checkpoint;
    for (const name of names) await storage.write(name, createReadStream(copy.pathOf(name)));
    const hint = await copy.read(HINT);
    if (hint && (await hintedVersion(storage)) <= version) await storage.write(HINT, hint);
    return names;
  });
}

/** Writes a checkpoint that a power cut leaves whole or absent. */
export async function writeCheckpoint(storage: Storage, version: number): Promise<void> {
  const [source] = replays(await storage.list("_delta_log"), version);
  // Otherwise a vacuum has cut the log since, at a checkpoint of its own.
  if (source) await writeFrom(storage, version, source);
}

/**
 * Leaves a checkpoint of this version on the disk that is proved whole: the kernel reads it with no commit to fall
 * back on, and finds the files that the commits give, where those are still there. Damaged ones are removed.
 */
export async function secureCheckpoint(storage: Storage, version: number): Promise<void> {
  const listing = await storage.list("_delta_log");
  let replayed: Reading | undefined;
  for (const names of replays(listing, version)) {
    replayed = await read(storage, version, names);
    if (replayed) break;
  }
  const isWhole = async (names: readonly string[]): Promise<boolean> => {
    const found = await read(storage, version, names);
    return found !== undefined && found.content === (replayed ?? found).content;
  };

  const whole: string[] = [];
  const damaged: string[] = [];
  for (const { names } of checkpointsAmong(listing).filter((checkpoint) => checkpoint.version === version))
    ((await isWhole(names)) ? whole : damaged).push(...names);
  if (whole.length === 0 && replayed) {
    const written = await writeFrom(storage, version, replayed.names);
    if (await isWhole(written)) whole.push(...written);
  } else if (whole.length > 0) {
    // Readers do without a hint, but not with one that names files which are about to go.
    const hinted = await hintedVersion(storage);
    const ofVersion = listing.filter((name) => name.includes(".checkpoint.") && Number.parseInt(name, 10) === version);
    if (hinted < version || (hinted === version && ofVersion.length > whole.length)) await storage.removeFiles([HINT]);
  }
  if (whole.length === 0) {
    const message = `${storage.location} has no whole checkpoint of version ${version}, and its log cannot make one, so the log was left as it is. Restore its _delta_log from a backup.`;
    throw new MedallionError("DELTA_FAILED", message);
  }
  await storage.removeFiles(damaged.filter((name) => !whole.includes(name)));
  const sidecars = await storage.walk("_delta_log/_sidecars");
  await storage.sync([...whole, ...sidecars.map(({ name }) => name)]);
}
