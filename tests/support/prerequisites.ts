import { appendFileSync, existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { expect, inject } from "vitest";
import { findChromium } from "../../runtime/sources/browser/find-chromium.mjs";
import { findMariaDb, findPostgres } from "../../scripts/setup/database-servers.mjs";
import { root } from "../../scripts/setup/places.mjs";
import { testPython } from "../../scripts/setup/python.mjs";

const dataFolder = resolve(root, "../shared/data");

/** The folder of real data files beside the clone. */
export const sharedData: string | undefined = existsSync(dataFolder) ? dataFolder : undefined;

/** An interpreter that has `deltalake` and `pyarrow`. */
export const python: string | undefined = testPython();

/** The path of `tpchgen-cli`, which is installed beside that interpreter. */
export const tpchgen: string | undefined = python && join(dirname(python), "tpchgen-cli");

/** The path of a Chromium, for Playwright's `executablePath`. */
export const chromium: string | undefined = findChromium();

/** The folder of PostgreSQL's server programs. */
export const postgresPrograms: string | undefined = findPostgres();

/** The path of `mariadbd`. */
export const mariadb: string | undefined = findMariaDb();

/**
 * Whether a prerequisite is there, as in `describe.runIf(needs(python, "Python's deltalake"))`.
 * A missing one is named at the end of the run; under CI it fails the file instead.
 */
export function needs(what: unknown, name: string): boolean {
  if (what) return true;
  if (process.env.CI) throw new Error(`${name} is missing, and under CI no test may be skipped.`);
  const file = relative(root, expect.getState().testPath ?? "");
  appendFileSync(inject("missingPrerequisitesFile"), `${JSON.stringify({ name, file })}\n`);
  return false;
}
