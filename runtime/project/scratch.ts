import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { storageFailure } from "../delta/storage/faults.js";
import { makeFolder } from "../delta/storage/make-folder.js";
import { isRunning, THIS_PROCESS } from "../process-identity.js";

/** A local folder for files that are part of no table. It is made on first use. */
export class Scratch {
  readonly folder: string;
  /** What a child's names start with. A folder of its own would cost a small step a quarter of its time. */
  readonly #prefix: string;
  #made = false;
  #count = 0;

  constructor(folder: string, prefix = "") {
    this.folder = folder;
    this.#prefix = prefix;
  }

  /** Named for this process, so that `sweepScratch` can tell when its owner has died. */
  static under(parent: string): Scratch {
    return new Scratch(
      join(parent, `medallion-${THIS_PROCESS.machine}-${process.pid}-${randomBytes(4).toString("hex")}`),
    );
  }

  /** A path that nothing has yet. */
  path(extension = ""): string {
    try {
      if (!this.#made) makeFolder(this.folder, 0o700);
    } catch (error) {
      throw storageFailure(`write ${this.folder}`, error);
    }
    this.#made = true;
    return join(this.folder, `${this.#prefix}${this.#count++}${extension}`);
  }

  /** A part that can be removed by itself. */
  child(): Scratch {
    return new Scratch(this.folder, `${this.#prefix}${this.#count++}_`);
  }

  /** Never fails, which would hide how the work itself ended. What is left is for `sweepScratch`. */
  async remove(): Promise<void> {
    if (this.#count === 0 || !existsSync(this.folder)) return;
    this.#made = false;
    try {
      const names = this.#prefix ? readdirSync(this.folder).filter((name) => name.startsWith(this.#prefix)) : [""];
      for (const name of names) rmSync(join(this.folder, name), { recursive: true, force: true, maxRetries: 3 });
    } catch {}
  }
}

/** Of a folder that `Scratch.under` named. Undefined if its process is on another machine. */
export function isOwnerRunning(name: string): boolean | undefined {
  const [, machine = "", pid] = name.split("-");
  return isRunning({ machine, pid: Number(pid) });
}

/** Removes what killed processes of this machine left. */
export async function sweepScratch(parent: string): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    if (isOwnerRunning(name) !== false) continue;
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => {});
  }
}
