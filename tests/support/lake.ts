import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Asset, type Config, open } from "medallion";
import { onTestFinished } from "vitest";

const bin = fileURLToPath(new URL("../../bin/medallion.js", import.meta.url));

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

/** An open lake for the length of one test. Pass `lake` to open the same folder with edited assets. */
export async function openLake(assets: Config["assets"] | Asset[], config: Partial<Config> = {}) {
  const path = config.lake ?? tempFolder();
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
