import { spawn, spawnSync } from "node:child_process";
import { createInterface } from "node:readline";
import { root } from "./places.mjs";
import { say } from "./progress.mjs";

/** A failure that the user can mend. It is printed without a stack. */
export class SetupError extends Error {}

/** @param {unknown} error */
export function exitOnSetupError(error) {
  if (!(error instanceof SetupError)) throw error;
  say(error.message);
  process.exit(1);
}

/** @type {Set<import("node:child_process").ChildProcess>} */
const running = new Set();
process.on("exit", () => {
  for (const child of running) child.kill();
});

/**
 * What a command prints, or undefined if it is missing or fails.
 * @param {string} command
 * @param {readonly string[]} args
 */
export function probe(command, args) {
  const { status, stdout } = spawnSync(command, args, { cwd: root, encoding: "utf8" });
  return status === 0 ? stdout.trim() : undefined;
}

/**
 * Runs a command quietly. Its last lines are shown only if it fails.
 * @param {string} command
 * @param {readonly string[]} args
 * @param {{ cwd?: string, env?: Record<string, string>, shell?: boolean, onLine?: (line: string) => void }} [options]
 * @returns {Promise<void>}
 */
export function run(command, args, { cwd = root, env, shell = false, onLine } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...env, ...process.env },
    shell,
    stdio: ["ignore", "pipe", "pipe"],
  });
  running.add(child);
  /** @type {string[]} */
  const lines = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => {
      lines.push(line);
      onLine?.(line);
    });
  }
  return new Promise((resolve, reject) => {
    child.on("error", (error) => reject(new SetupError(`Could not run ${command}: ${error.message}`)));
    child.on("close", (status) => {
      running.delete(child);
      if (status === 0) resolve();
      else reject(new SetupError(`${[command, ...args].join(" ")} failed:\n${lines.slice(-60).join("\n")}`));
    });
  });
}
