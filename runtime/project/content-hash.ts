import { createHash, subtle } from "node:crypto";
import { type BigIntStats, statSync } from "node:fs";
import { open, stat } from "node:fs/promises";
import { setImmediate } from "node:timers/promises";
import type { ConnectorContext } from "../define/body.js";

const BLOCK = 2 ** 20;
const LANES = 4;
const LONGEST_TURN_MS = 10;

/** A hash of the hashes of a file's blocks, so that several cores can share the work. Ledgers hold these. */
export async function contentHash(path: string, signal: AbortSignal): Promise<string> {
  const file = await open(path);
  try {
    const blocks = Math.ceil((await file.stat()).size / BLOCK);
    const hashes: Buffer[] = [];
    let next = 0;
    const lane = async (): Promise<void> => {
      const buffer = Buffer.allocUnsafe(BLOCK);
      for (let index = next++; index < blocks; index = next++) {
        signal.throwIfAborted();
        const { bytesRead } = await file.read(buffer, 0, BLOCK, index * BLOCK);
        hashes[index] = Buffer.from(await subtle.digest("SHA-256", buffer.subarray(0, bytesRead)));
      }
    };
    await Promise.all(Array.from({ length: Math.min(LANES, blocks) }, lane));
    return createHash("sha256").update(Buffer.concat(hashes)).digest("base64url").slice(0, 22);
  } finally {
    await file.close();
  }
}

/** Changes with every write, since a program can set a file's modification time but not its change time. */
function stampFrom({ ino, size, mtimeNs, ctimeNs, ctimeMs }: BigIntStats): { stamp: string; isSettled: boolean } {
  // A second write within one tick of the file system's clock would leave the same stamp.
  const tick = ctimeNs % 1_000_000_000n === 0n ? 2500 : 50;
  return { stamp: `${ino} ${size} ${mtimeNs} ${ctimeNs}`, isSettled: Math.abs(Date.now() - Number(ctimeMs)) > tick };
}

export async function stampOf(path: string): Promise<string> {
  return stampFrom(await stat(path, { bigint: true })).stamp;
}

export interface Hashed {
  readonly path: string;
  readonly stamp: string;
  readonly hash: string;
}

export function parseHashes(text: string | undefined): Map<string, string> {
  try {
    return new Map(JSON.parse(text ?? "[]"));
  } catch {
    return new Map();
  }
}

/** Reads only the files that were written since they were last hashed. */
export async function hashFiles(
  paths: readonly string[],
  { cache, signal }: Pick<ConnectorContext, "cache" | "signal">,
): Promise<Hashed[]> {
  const known = parseHashes(await cache.read());
  const kept = new Map<string, string>();
  const hashed: Hashed[] = [];
  let turnBegan = performance.now();
  try {
    for (const path of paths) {
      // A folder may hold years of files, and a trip to the thread pool for each would cost ten times its `stat`.
      // On a slow disk the rest of the process still gets its turns.
      if (performance.now() - turnBegan > LONGEST_TURN_MS) {
        await setImmediate();
        turnBegan = performance.now();
      }
      const { stamp, isSettled } = stampFrom(statSync(path, { bigint: true }));
      const key = `${stamp} ${path}`;
      const hash = known.get(key) ?? (await contentHash(path, signal));
      if (isSettled) kept.set(key, hash);
      hashed.push({ path, stamp, hash });
    }
    return hashed;
  } finally {
    // Also after a time-out, so that the next try goes on from there.
    const entries = hashed.length < paths.length ? [...new Map([...known, ...kept])] : [...kept];
    if (entries.some(([key]) => !known.has(key))) await cache.write(JSON.stringify(entries));
  }
}
