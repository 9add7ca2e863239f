// What the demo notes about a lake: whose rows it holds, how far its sample has advanced, and its first live FIPE month.
import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { MedallionError } from "../runtime/errors.js";
import { home, readNote, stateFolder, writeNote } from "./notes.js";

export type Mode = "sample" | "data" | "live";

const DEFAULT_LAKES: Readonly<Record<Mode, string>> = { sample: "lake", data: "lake-data", live: "lake-live" };

export const ROWS_OF: Readonly<Record<Mode, string>> = {
  sample: "the made-up sample",
  data: "files given with --data",
  live: "the real services",
};

const isRemote = (lake: string): boolean => /^[a-z][a-z0-9]+:\/\//i.test(lake);

export const defaultLake = (mode: Mode): string => join(home(), DEFAULT_LAKES[mode]);

export const resolveLake = (lake: string, from: string): string => (isRemote(lake) ? lake : resolve(from, lake));

/** In the lake, so that deleting it starts afresh; for one in an object store, on this machine. */
function notePath(lake: string, name: string): string {
  if (!isRemote(lake)) return join(lake, "_demo", name);
  return join(stateFolder(), "lakes", createHash("sha256").update(lake).digest("hex").slice(0, 16), name);
}

export const modeOf = (lake: string): Mode | undefined => readNote<Mode>(notePath(lake, "mode.json"));

export function expectMode(lake: string, mode: Mode): void {
  const held = modeOf(lake) ?? mode;
  if (held === mode) return;
  const message = `The lake ${lake} holds rows from ${ROWS_OF[held]}, so it takes none from ${ROWS_OF[mode]}.`;
  throw new MedallionError("USAGE", `${message} Choose another with --lake.`);
}

/** The first mode to use a lake keeps it. */
export function claimLake(lake: string, mode: Mode): void {
  if (!modeOf(lake)) writeNote(notePath(lake, "mode.json"), mode, { keepExisting: true });
  expectMode(lake, mode);
}

/**
 * The day on which the lake was first given the sample, whose orders run up to it. The sample must not move later, so a
 * lake from before this was noted has none.
 */
export function sampleDayOf(lake: string): string | undefined {
  return modeOf(lake) ? readNote(notePath(lake, "sample-day.json")) : new Date().toISOString().slice(0, 10);
}

export function saveSampleDay(lake: string, day: string): void {
  writeNote(notePath(lake, "sample-day.json"), day, { keepExisting: true });
}

export const advancesOf = (lake: string, group: string): number =>
  readNote(notePath(lake, `advances-${group}.json`)) ?? 0;

export function saveAdvances(lake: string, group: string, advances: number): void {
  writeNote(notePath(lake, `advances-${group}.json`), advances);
}

export const firstFipeMonth = (lake: string): string | undefined => readNote(notePath(lake, "fipe-from.json"));

export function saveFirstFipeMonth(lake: string, month: string): void {
  writeNote(notePath(lake, "fipe-from.json"), month, { keepExisting: true });
}
