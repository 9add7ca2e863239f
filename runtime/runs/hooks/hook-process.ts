import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { packageRoot } from "../../package-root.js";
import { settledWithin } from "../../project/abort.js";
import { MAIN } from "../../project/branch-place.js";
import { type HookCall, ownerOf } from "../../project/hooks.js";
import type { Project } from "../../project/project.js";
import { noAnswer } from "../../project/user-code.js";
import { projectCode } from "../workers/job.js";
import { onStall } from "./stalls.js";

export type ToHookProcess = { readonly id: number; readonly call: HookCall };
type Answer = { readonly value: unknown } | { readonly error: string };
export type FromHookProcess = { readonly ready: string } | { readonly refused: string } | ({ id: number } & Answer);

/** `stalled`: other code held the process. `crashed`: it ended, and any of several calls may be the cause. */
export type Outcome = Answer | { readonly lost: "stalled" | "crashed" };

/** A child that is not stalled times its own calls, and may take this long to stop one and say so. */
const GRACE_MS = 2000;
const START_WITHIN_MS = 120_000;

/** A child process that loads the project's config, and calls its hooks. */
export class HookProcess {
  /** False once it has stalled or ended. It then ends as soon as it has no calls left. */
  takesCalls = true;
  readonly exited: Promise<void>;
  readonly #child: ChildProcess;
  readonly #started: Promise<{ readonly isSameCode: boolean } | { readonly error: string }>;
  readonly #pending = new Map<number, { readonly owner: string; readonly settle: (outcome: Outcome) => void }>();
  #count = 0;

  constructor(project: Project, file: string) {
    const args = ["--config", file, "--lake", project.lake.location, "--branch", project.branch ?? MAIN];
    const child = fork(join(packageRoot(), "dist", "hook-process.js"), args, {
      stdio: ["ignore", 2, 2, "ipc", "pipe"],
      execArgv: [],
      serialization: "advanced",
    });
    this.#child = child;
    const ending = new Promise<string>((resolve) => {
      child.once("exit", (status, signal) => resolve(signal ? `was killed by ${signal}` : `exited with ${status}`));
      child.on("error", (error) => child.pid === undefined && resolve(`could not be started (${error.message})`));
    });
    this.exited = ending.then((how) => this.#onExit(how));
    onStall(child, (owner) => this.#onStall(owner));
    const giveUp = setTimeout(() => child.kill("SIGKILL"), START_WITHIN_MS).unref();
    this.#started = new Promise((resolve) => {
      child.on("message", (message: FromHookProcess) => {
        if (typeof message !== "object" || message === null) return;
        if ("id" in message) this.#pending.get(message.id)?.settle(message);
        else if ("ready" in message) resolve({ isSameCode: message.ready === projectCode(project) });
        else if ("refused" in message) resolve({ error: `the project's code no longer loads: ${message.refused}` });
      });
      void ending.then((how) => resolve({ error: `its process ${how} while it was starting` }));
    });
    void this.#started.then((start) => {
      clearTimeout(giveUp);
      if ("error" in start) this.#retire();
    });
  }

  #retire(): void {
    this.takesCalls = false;
    if (this.#pending.size === 0) this.#child.kill("SIGKILL");
  }

  /** The code that holds the process may yet answer in time, so it keeps the process to itself. */
  #onStall(culprit: string): void {
    const lost = culprit === "" ? "crashed" : "stalled";
    for (const { owner, settle } of [...this.#pending.values()]) if (owner !== culprit) settle({ lost });
    this.#retire();
  }

  #onExit(how: string): void {
    this.takesCalls = false;
    const pending = [...this.#pending.values()];
    const isKnown = new Set(pending.map(({ owner }) => owner)).size === 1;
    for (const { settle } of pending) settle(isKnown ? { error: `its process ${how}` } : { lost: "crashed" });
  }

  /** Never rejects. The time that the process takes to start does not count. */
  async call(call: HookCall, limitMs: number): Promise<Outcome> {
    const start = await this.#started;
    if ("error" in start) return start;
    if (!start.isSameCode && call.kind === "observe")
      return { error: "the project's code has changed since this process started. Start it again." };
    if (!this.takesCalls) return { lost: "stalled" };
    const id = this.#count++;
    return new Promise((resolve) => {
      const settle = (outcome: Outcome): void => {
        clearTimeout(timer);
        this.#pending.delete(id);
        resolve(outcome);
        if (!this.takesCalls) this.#retire();
      };
      const expire = (): void => {
        this.takesCalls = false;
        settle({ error: noAnswer(limitMs).message });
      };
      let timer = setTimeout(() => {
        if (this.takesCalls) timer = setTimeout(expire, GRACE_MS);
        else expire();
      }, limitMs);
      this.#pending.set(id, { owner: ownerOf(call), settle });
      // A message to a process that has just died is answered by its exit.
      this.#child.send({ id, call } satisfies ToHookProcess, () => {});
    });
  }

  async close(): Promise<void> {
    if (this.#count === 0 || !this.takesCalls) this.#child.kill("SIGKILL");
    else if (this.#child.connected) this.#child.disconnect();
    if (!(await settledWithin(this.exited, GRACE_MS))) this.#child.kill("SIGKILL");
    await this.exited;
  }
}
