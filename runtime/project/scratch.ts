import { randomBytes } from "node:crypto";
import { mkdirSync, rmSync } from "node:fs";
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { MedallionError, messageOf } from "../errors.js";
import { isRunning, THIS_PROCESS } from "./process-identity.js";

/** A local folder for files that are part of no table. It is made on first use. */
export class Scratch {
  readonly folder: string;
  #made = false;
  #count = 0;

  constructor(folder: string) {
    this.folder = folder;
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
      if (!this.#made) mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw new MedallionError("STORAGE_FAILED", `Could not write ${this.folder}: ${messageOf(error)}`, {
        cause: error,
      });
    }
    this.#made = true;
    return join(this.folder, `${this.#count++}${extension}`);
  }

  child(): Scratch {
    return new Scratch(this.path());
  }

  async remove(): Promise<void> {
    if (this.#made) rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
    this.#made = false;
  }
}

/** Removes what killed processes of this machine left. */
export async function sweepScratch(parent: string): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    const [, machine = "", pid] = name.split("-");
    if (isRunning({ machine, pid: Number(pid) }) !== false) continue;
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => {});
  }
}
