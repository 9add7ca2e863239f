import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { digest } from "./define/digest.js";

export interface ProcessIdentity {
  /** Stands for one set of process ids: a host, or a container on it. */
  readonly machine: string;
  readonly pid: number;
  /** Tells it from a later process with the same id, as in a container that was started again. Only Linux has it. */
  readonly birth?: string | undefined;
}

function pidNamespace(): string {
  try {
    return readlinkSync("/proc/self/ns/pid");
  } catch {
    return "";
  }
}

/** The boot, and the clock tick at which the process began; or "ended", if it only waits for its parent to notice. */
function birthOf(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    if (fields[0] === "Z") return "ended";
    return `${readFileSync("/proc/sys/kernel/random/boot_id", "utf8").slice(0, 8)}-${fields[19]}`;
  } catch {
    return undefined;
  }
}

export const THIS_PROCESS: ProcessIdentity = {
  machine: digest(hostname() + pidNamespace())
    .replace(/[\W_]/g, "")
    .slice(0, 8),
  pid: process.pid,
  birth: birthOf(process.pid),
};

/** Undefined for a process on another machine, of which nothing can be said. */
export function isRunning({ machine, pid, birth }: ProcessIdentity): boolean | undefined {
  if (machine !== THIS_PROCESS.machine) return undefined;
  const present = birth && birthOf(pid);
  if (present) return present === birth;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
