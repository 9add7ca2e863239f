import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { packageRoot } from "../runtime/package-root.js";

/** The built `medallion` command, in a process group of its own, so that a signal can reach its child too. */
export class Command {
  readonly output = { stdout: "", stderr: "" };
  /** With its exit status, once it and every process that shares its output have ended. */
  readonly ended: Promise<number | null>;
  readonly child: ChildProcess;
  #isOver = false;

  constructor(args: readonly string[], options: { readonly cwd?: string; readonly env: NodeJS.ProcessEnv }) {
    this.child = spawn(process.execPath, [join(packageRoot(), "bin/medallion.js"), ...args], {
      cwd: options.cwd,
      env: { ...process.env, MEDALLION_LAKE: "", NO_COLOR: "1", ...options.env },
      stdio: ["ignore", "pipe", "pipe"],
      detached: true,
    });
    for (const name of ["stdout", "stderr"] as const) {
      this.child[name]?.setEncoding("utf8").on("data", (text: string) => {
        this.output[name] += text;
      });
    }
    const kill = (): void => this.signalGroup("SIGKILL");
    process.setMaxListeners(0).once("exit", kill);
    this.ended = once(this.child, "close").then(([status]) => {
      this.#isOver = true;
      process.off("exit", kill);
      return status;
    });
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  get printed(): string {
    return this.output.stdout + this.output.stderr;
  }

  signalGroup(signal: NodeJS.Signals): void {
    try {
      if (!this.#isOver) process.kill(-(this.child.pid as number), signal);
    } catch {
      // It has just ended.
    }
  }

  async kill(): Promise<void> {
    this.signalGroup("SIGKILL");
    await this.ended;
  }
}
