import { mkdir, rm, stat, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isRunning, type ProcessIdentity, THIS_PROCESS } from "../../process-identity.js";
import { readJson } from "../manifest/manifest.js";

const RENEW_MS = 2000;
const ABANDONED_MS = 30_000;

async function isAbandoned(file: string): Promise<boolean> {
  const holder = readJson<ProcessIdentity>(file);
  const running = holder && isRunning(holder);
  if (running !== undefined) return !running;
  const found = await stat(file).catch(() => undefined);
  return found !== undefined && Date.now() - found.mtimeMs > ABANDONED_MS;
}

/** Two compiles of one project would write over each other's files, so a process waits for the one before it. */
export async function withLock<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const file = join(folder, "lock");
  await mkdir(folder, { recursive: true });
  const take = (): Promise<boolean> =>
    writeFile(file, JSON.stringify(THIS_PROCESS), { flag: "wx" }).then(
      () => true,
      (error: NodeJS.ErrnoException) => (error.code === "EEXIST" ? false : Promise.reject(error)),
    );
  while (!(await take())) await ((await isAbandoned(file)) ? rm(file, { force: true }) : sleep(100));
  const renewal = setInterval(() => utimes(file, new Date(), new Date()).catch(() => {}), RENEW_MS).unref();
  try {
    return await work();
  } finally {
    clearInterval(renewal);
    await rm(file, { force: true });
  }
}
