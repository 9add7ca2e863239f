// Small JSON files through which `npm start` and later commands know of each other.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { MedallionError, messageOf } from "../runtime/errors.js";

export const clone = fileURLToPath(new URL("..", import.meta.url));

/** The folder of the default lakes and of the demo's own state. */
export const home = (): string => resolve(process.env.MEDALLION_DEMO_HOME || clone);

export const stateFolder = (): string => join(home(), ".demo");

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

export function readNote<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) as T;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw new MedallionError("STORAGE_FAILED", `Cannot read ${path}: ${messageOf(error)}`);
  }
}

export function writeNote(path: string, value: unknown, { keepExisting = false } = {}): void {
  const draft = keepExisting ? path : `${path}.${process.pid}.tmp`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    // One of them holds the private Redis's password.
    writeFileSync(draft, JSON.stringify(value), { flag: keepExisting ? "wx" : "w", mode: 0o600 });
    if (draft !== path) renameSync(draft, path);
  } catch (error) {
    if (keepExisting && codeOf(error) === "EEXIST") return;
    throw new MedallionError("STORAGE_FAILED", `Cannot write ${path}: ${messageOf(error)}`);
  }
}
