import { randomBytes } from "node:crypto";

let lastStart = 0;

/** As `20240131T050000123-9f3a1c`. Within one process no two have the same time, so they sort in the order made. */
export function newRunId(): string {
  lastStart = Math.max(Date.now(), lastStart + 1);
  return `${runIdsFrom(lastStart)}-${randomBytes(3).toString("hex")}`;
}

/** Sorts after the id of every run that began before `time`, and before all the others. */
export const runIdsFrom = (time: number): string => new Date(time).toISOString().replace(/[-:.Z]/g, "");

export const isRunId = (text: string): boolean => /^\d{8}T\d{9}-[0-9a-f]{6}$/.test(text);
