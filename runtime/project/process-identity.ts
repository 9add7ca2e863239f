import { readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { digest } from "../define/digest.js";

export interface ProcessIdentity {
  /** Stands for one set of process ids: a host, or a container on it. */
  readonly machine: string;
  readonly pid: number;
}

function pidNamespace(): string {
  try {
    return readlinkSync("/proc/self/ns/pid");
  } catch {
    return "";
  }
}

export const THIS_PROCESS: ProcessIdentity = {
  machine: digest(hostname() + pidNamespace())
    .replace(/[\W_]/g, "")
    .slice(0, 8),
  pid: process.pid,
};

/** Undefined for a process on another machine, of which nothing can be said. */
export function isRunning({ machine, pid }: ProcessIdentity): boolean | undefined {
  if (machine !== THIS_PROCESS.machine) return undefined;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
