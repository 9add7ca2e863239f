import type { ChildProcess } from "node:child_process";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";

/** A child writes the owner of code that holds it to this descriptor, since its channel is then blocked. */
export const STALLS_FD = 4;

export function onStall(child: ChildProcess, listener: (owner: string) => void): void {
  const stalls = child.stdio?.[STALLS_FD] as Readable | undefined;
  if (!stalls) return;
  createInterface(stalls)
    .on("line", listener)
    .on("error", () => {});
}
