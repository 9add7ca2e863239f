import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { readdir, rm, stat } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { digest } from "../define/digest.js";
import { MedallionError, messageOf } from "../errors.js";

const MACHINE = digest(hostname()).replace(/\W/g, "").slice(0, 8);
const ABANDONED_AFTER_MS = 3_600_000;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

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
    return new Scratch(join(parent, `medallion-${MACHINE}-${process.pid}-${randomBytes(4).toString("hex")}`));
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
    if (this.#made) await rm(this.folder, { recursive: true, force: true, maxRetries: 3 });
    this.#made = false;
  }
}

/** Removes what killed processes of this machine left. Containers can share a host name, hence the wait. */
export async function sweepScratch(parent: string): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    const [, machine, pid] = name.split("-");
    if (machine !== MACHINE || isRunning(Number(pid))) continue;
    const folder = join(parent, name);
    const modified = (await stat(folder).catch(() => undefined))?.mtimeMs ?? Infinity;
    if (Date.now() - modified > ABANDONED_AFTER_MS) await rm(folder, { recursive: true, force: true }).catch(() => {});
  }
}
