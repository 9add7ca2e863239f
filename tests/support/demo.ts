import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { pipelines } from "../../demo/pipelines.js";
import { root } from "../../scripts/setup/places.mjs";

/** None of the developer's own settings may lead a test to a real service or lake. */
const CLEARED = Object.fromEntries(
  [...pipelines.flatMap(({ addresses }) => Object.keys(addresses)), "MEDALLION_LAKE", "MEDALLION_DEMO_LAKE"].map(
    (name) => [name, ""],
  ),
);

/** `npm start` and `medallion` as a user runs them, with lakes and state in a folder that lasts for one test. */
export function demoSandbox() {
  const home = mkdtempSync(join(tmpdir(), "medallion-demo-"));
  const endings: (() => Promise<unknown>)[] = [];
  onTestFinished(async () => {
    await Promise.all(endings.map((end) => end()));
    rmSync(home, { recursive: true, force: true });
  });

  function launch(args: readonly string[], extraEnv: Record<string, string> = {}) {
    const env = {
      ...process.env,
      ...CLEARED,
      MEDALLION_DEMO_HOME: home,
      FIPE_EXPORTS: join(home, "exports"),
      NO_COLOR: "1",
      ...extraEnv,
    };
    const child = spawn(process.execPath, args, { cwd: root, env, stdio: ["ignore", "pipe", "pipe"] });
    const printed = { stdout: "", output: "" };
    child.stdout.setEncoding("utf8").on("data", (text) => {
      printed.stdout += text;
      printed.output += text;
    });
    child.stderr.setEncoding("utf8").on("data", (text) => {
      printed.output += text;
    });
    const ended = once(child, "close").then(([status]) => ({ status, ...printed }));
    const stop = (signal: NodeJS.Signals = "SIGTERM") => {
      child.kill(signal);
      return ended;
    };
    endings.push(stop);
    return { child, printed, ended, stop };
  }

  const start = ["node_modules/jiti/lib/jiti-cli.mjs", "demo/start.ts"];
  const medallion = (args: readonly string[], env?: Record<string, string>) =>
    launch(["bin/medallion.js", ...args], env).ended;

  return {
    home,
    medallion,
    startOnce: (...args: string[]) => launch([...start, "--once", ...args]).ended,

    /** Resolves when the first build is over and the stand-ins are still up. */
    async startAndStay(...args: string[]) {
      const { child, printed, stop } = launch([...start, "--port", "0", ...args]);
      await vi.waitUntil(() => printed.output.includes("Ctrl-C") || child.exitCode !== null, { timeout: 170_000 });
      expect(child.exitCode, printed.output).toBeNull();
      return { stop, url: /Medallion is at (\S+)/.exec(printed.stdout)?.[1] as string };
    },

    /** What a command prints with `--json`. It has to succeed. */
    async json(args: readonly string[], env?: Record<string, string>) {
      const { status, stdout, output } = await medallion([...args, "--json"], env);
      expect(status, output).toBe(0);
      return JSON.parse(stdout);
    },

    /** The Parquet files of the assets' tables and their quarantines. */
    dataFiles: (lake: string) =>
      readdirSync(join(home, lake), { recursive: true, encoding: "utf8" })
        .filter((path) => /^(bronze|silver|gold|quarantine)\b.*\.parquet$/.test(path))
        .sort(),
  };
}
