import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, vi } from "vitest";
import { userEnv } from "./user-env.js";

/** Starts a command in a process group of its own, which is killed when the test ends. */
export function start([command, ...args]: readonly string[], options: SpawnOptions) {
  const child = spawn(command, args, { env: userEnv, ...options, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  let over = false;
  const ended = once(child, "close").then(([status]) => {
    over = true;
    return status as number | null;
  });
  onTestFinished(async () => {
    if (!over) process.kill(-(child.pid as number), "SIGKILL");
    await ended;
  });

  /** Waits until it has printed this, and gives the match. */
  async function printed(pattern: RegExp) {
    await vi.waitUntil(() => over || pattern.test(output.stdout), { timeout: 300_000, interval: 50 });
    expect(output.stdout, output.stderr).toMatch(pattern);
    return pattern.exec(output.stdout) as RegExpExecArray;
  }
  return { child, output, ended, printed };
}

/** What a command prints. It has to succeed. */
export async function succeed(command: readonly string[], options: SpawnOptions) {
  const { ended, output } = start(command, options);
  expect(await ended, `${command.join(" ")}\n${output.stdout}${output.stderr}`).toBe(0);
  return output.stdout;
}
