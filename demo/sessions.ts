import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Mode } from "./lakes.js";
import { readNote, stateFolder, writeNote } from "./notes.js";

/** One running `npm start`. */
export interface Session {
  readonly pid: number;
  readonly startedAt: number;
  readonly mode: Mode;
  readonly lake: string;
  /** The addresses that it gives its pipelines. Never one that the user set, which may hold a secret. */
  readonly env: Readonly<Record<string, string>>;
}

const folder = (): string => join(stateFolder(), "running");
const lastLakeNote = (): string => join(stateFolder(), "last-lake.json");

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Lets other terminals find this process. Gives the function that undoes it. */
export function announce(session: Pick<Session, "mode" | "lake" | "env">): () => void {
  const path = join(folder(), `${process.pid}.json`);
  writeNote(path, { ...session, pid: process.pid, startedAt: Date.now() });
  rememberLake(session.lake);
  return () => rmSync(path, { force: true });
}

/** Oldest first. It clears away the notes of those that were killed. */
export function runningSessions(): Session[] {
  const names = existsSync(folder()) ? readdirSync(folder()).filter((name) => name.endsWith(".json")) : [];
  return names
    .flatMap((name) => {
      const session = readNote<Session>(join(folder(), name));
      if (session && isAlive(session.pid)) return session;
      rmSync(join(folder(), name), { force: true });
      return [];
    })
    .sort((a, b) => a.startedAt - b.startedAt);
}

export const rememberLake = (lake: string): void => writeNote(lastLakeNote(), lake);

export const lastLake = (): string | undefined => readNote(lastLakeNote());
