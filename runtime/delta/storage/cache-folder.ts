import { createHash, randomBytes } from "node:crypto";
import { linkSync, readdirSync, rmSync, statSync, utimesSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { MedallionError } from "../../errors.js";
import { isRunning, THIS_PROCESS } from "../../process-identity.js";
import { makeFolder } from "./make-folder.js";

/** A small file counts as this share of the limit, which bounds their number too. */
const MOST_FILES = 20_000;
/** The files are counted again each time that this share of the limit has been added. */
const SLACK = 1 / 16;
const SIGN_OF_LIFE_MS = 3_600_000;
const SILENT_ELSEWHERE_MS = 24 * SIGN_OF_LIFE_MS;

export function cacheRoot(): string {
  const { MEDALLION_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  return resolve(
    MEDALLION_CACHE || join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), ".cache"), "medallion/lakes"),
  );
}

export function cacheLimit(): number {
  const text = process.env.MEDALLION_CACHE_SIZE || "10GB";
  const [, size, unit = ""] = /^(\d+(?:\.\d+)?) ?([KMGT])B$/.exec(text) ?? [];
  if (size) return Number(size) * 1000 ** ("KMGT".indexOf(unit) + 1);
  const message = `MEDALLION_CACHE_SIZE cannot be ${JSON.stringify(text)}. Give a size such as "500MB" or "10GB".`;
  throw new MedallionError("CONFIG_INVALID", message);
}

const touch = (path: string): void => utimesSync(path, new Date(), new Date());

/**
 * The files that a machine's processes share, the least recently used going first. A process never reads one where it
 * lies, but through a hard link in a folder of its own. So the file system counts each file's users, with no locks; and
 * even an eviction that races with a new user takes away only the shared name.
 */
export class CacheFolder {
  /** This process's own. */
  readonly own: string;
  readonly #files: string;
  readonly #users: string;
  readonly #limit = cacheLimit();
  /** Since the last count. There has been none yet. */
  #added = Number.POSITIVE_INFINITY;
  #isOverfull = false;
  #isMade = false;

  constructor(root: string) {
    this.#files = join(root, "files");
    this.#users = join(root, "in-use");
    this.own = join(this.#users, `${THIS_PROCESS.machine}-${process.pid}-${randomBytes(6).toString("hex")}`);
  }

  /** Also after someone has emptied the cache by hand. */
  make(): void {
    for (const folder of [this.#files, this.own]) makeFolder(folder, 0o700);
    if (this.#isMade) return;
    this.#isMade = true;
    this.#sweep();
    process.once("exit", () => rmSync(this.own, { recursive: true, force: true, maxRetries: 3 }));
    setInterval(() => existing(() => touch(this.own)), SIGN_OF_LIFE_MS).unref();
  }

  #entry(name: string): string {
    return join(this.#files, createHash("sha256").update(name).digest("hex"));
  }

  /** Links the file of this name to `path`. False if it is not in the cache. */
  take(name: string, path: string): boolean {
    const entry = this.#entry(name);
    // A machine that lost power can leave an empty file.
    if (statSync(entry, { throwIfNoEntry: false })?.size === 0) rmSync(entry, { force: true });
    if (!existing(() => linkSync(entry, path))) return false;
    touch(path);
    return true;
  }

  /** Shares a whole file, which stays at `path` too. */
  add(name: string, path: string): void {
    try {
      linkSync(path, this.#entry(name));
    } catch {
      // Another process has added it, or the disk has no hard links or no room. It is only a cache.
      return;
    }
    this.#added += this.#weightOf(statSync(path).size);
    if (this.#added >= this.#limit * SLACK) this.#trim();
  }

  /** To be called when files have ceased to be in use. */
  released(): void {
    if (this.#isOverfull) this.#trim();
  }

  #weightOf(size: number): number {
    return Math.max(size, this.#limit / MOST_FILES);
  }

  #trim(): void {
    this.make();
    this.#sweep();
    const files = readdirSync(this.#files).flatMap((name) => {
      const stats = statSync(join(this.#files, name), { throwIfNoEntry: false });
      return stats
        ? { name, weight: this.#weightOf(stats.size), usedAt: stats.mtimeMs, isFree: stats.nlink === 1 }
        : [];
    });
    let excess = files.reduce((sum, { weight }) => sum + weight, 0) - this.#limit * (1 - SLACK);
    for (const { name, weight } of files.filter(({ isFree }) => isFree).sort((a, b) => a.usedAt - b.usedAt)) {
      if (excess <= 0) break;
      rmSync(join(this.#files, name), { force: true });
      excess -= weight;
    }
    this.#added = 0;
    this.#isOverfull = excess > 0;
  }

  /** Lets go of what killed processes held. Of those in another container, only their silence says anything. */
  #sweep(): void {
    for (const name of readdirSync(this.#users)) {
      const [folder, [machine = "", pid]] = [join(this.#users, name), name.split("-")];
      const silentMs = Date.now() - (statSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());
      const isAlive = isRunning({ machine, pid: Number(pid) }) ?? silentMs < SILENT_ELSEWHERE_MS;
      if (!isAlive) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    }
  }
}

/** False if the action found no such file. */
function existing(action: () => void): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return false;
    throw error;
  }
}
