import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Asset, type Config, open } from "medallion";
import { onTestFinished } from "vitest";
import { Storage } from "../../runtime/delta/storage.js";
import { createBucket, expectStore } from "./stores/emulators.js";

export const bin = fileURLToPath(new URL("../../bin/medallion.js", import.meta.url));

/** A folder for the length of one test, holding the given files. */
export function tempFolder(files: Record<string, string | Uint8Array> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "medallion-test-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** A place for a lake: a folder; or with TEST_STORE, one in a new bucket of the emulator. */
export async function tempLake(): Promise<string> {
  const { TEST_STORE, TEST_STORE_ENDPOINT = "" } = process.env;
  return TEST_STORE ? `${await createBucket(expectStore(TEST_STORE), TEST_STORE_ENDPOINT)}/lake` : tempFolder();
}

/** The files at a path or an address. */
export const filesAt = (location: string) => Storage.at(location, process.cwd());

/** The names of all the files under a path or an address, in order. */
export async function namesAt(location: string) {
  return (await filesAt(location).walk()).map(({ name }) => name).sort();
}

export async function copyFiles(from: string, to: string) {
  const spare = tempFolder();
  const copy = async (name: string, index: number) => {
    const path = await filesAt(from).localCopy(name, () => join(spare, String(index)));
    await filesAt(to).write(name, readFileSync(path as string));
  };
  await Promise.all((await namesAt(from)).map(copy));
}

/** An open lake for the length of one test. Pass `lake` to open the same folder with edited assets. */
export async function openLake(assets: Config["assets"] | Asset[], config: Partial<Config> = {}) {
  const path = config.lake ?? (await tempLake());
  const lake = await open({ ...config, assets, lake: path });
  onTestFinished(() => lake.close());
  return Object.assign(lake, { path });
}

/** Starts the built command. It is killed when the test ends, if it is still running. */
export function startCli(cwd: string, args: string[], env: Record<string, string | undefined> = {}) {
  const child = spawn(process.execPath, [bin, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, "close").then(([status]) => ({
    status: status as number | null,
    ...output,
    json: () => JSON.parse(output.stdout),
  }));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  return { child, output, ended };
}

export function cli(cwd: string, args: string[], env: Record<string, string | undefined> = {}) {
  return startCli(cwd, args, env).ended;
}
