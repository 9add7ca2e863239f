import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import type { Socket } from "node:net";
import { constants } from "node:os";
import { join, relative } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import type { Log } from "../../define/body.js";
import { MedallionError } from "../../errors.js";
import { packageRoot } from "../../package-root.js";
import { cannotStart, lacksPyarrow } from "./interpreter.js";
import { PrintedLines } from "./printed-lines.js";
import type { Message, PythonFailure, PythonRequest, PythonResult, Reply } from "./protocol.js";

/** How long the last output of a process is waited for. A program that has left its group may hold the pipes for good. */
const LAST_OUTPUT_MS = 1000;

/** The cause has a stack in JavaScript's form, from which the failure's place and excerpt are taken. */
function errorOf({ code, message, frames }: PythonFailure, root: string): MedallionError {
  const [place] = frames;
  if (!place) return new MedallionError(code, message);
  const cause = new Error(message);
  cause.stack = frames.map(({ name, path, line }) => `    at ${name} (${path}:${line}:1)`).join("\n");
  return new MedallionError(code, `${message} (at ${relative(root, place.path)}:${place.line})`, { cause });
}

function crashOf(status: number | null, signal: string | null): MedallionError {
  const name = signal ?? Object.entries(constants.signals).find(([, number]) => number + 128 === status)?.[0];
  const hint = name === "SIGKILL" ? " It may have run out of memory." : " The step's log has what it printed.";
  const how = name ? `was ended by ${name}` : `ended with status ${status}`;
  return new MedallionError("PROCESS_CRASHED", `Python ${how} before run() had finished.${hint}`);
}

/** An interpreter that runs one step at a time. It ends, with all that it started, when its standard input closes. */
export class PythonProcess {
  /** False once it has ended, or a step has left something running in it. */
  isReusable = true;
  readonly #interpreter: string;
  readonly #child: ChildProcess;
  readonly #pipes: Socket[];
  readonly #stdout: PrintedLines;
  readonly #stderr: PrintedLines;
  /** Gives the error for a step that it was running. */
  readonly #ended: Promise<MedallionError>;
  #onMessage: ((message: Message) => void) | undefined;

  constructor(interpreter: string) {
    this.#interpreter = interpreter;
    // In a session of its own, it gets no Ctrl-C, and outlives a kill of our group for long enough to clear up.
    this.#child = spawn(interpreter, ["-u", "-X", "faulthandler", join(packageRoot(), "dist/python/main.py")], {
      stdio: ["pipe", "pipe", "pipe", "pipe", "pipe"],
      detached: true,
    });
    this.#pipes = this.#child.stdio as unknown as Socket[];
    // A broken pipe means that the process has ended, which is reported as that.
    for (const pipe of this.#pipes) pipe.on("error", () => {});
    this.#stdout = new PrintedLines(this.#pipes[1] as Socket);
    this.#stderr = new PrintedLines(this.#pipes[2] as Socket);
    const replies = createInterface({ input: this.#pipes[4] as Socket });
    replies.on("error", () => {}).on("line", (line) => this.#receive(line));
    const closed = new Promise((resolve) => this.#child.on("close", resolve));
    this.#ended = new Promise<MedallionError>((resolve) => {
      this.#child.on("error", (error) => resolve(cannotStart(interpreter, error)));
      this.#child.on("exit", (status, signal) => resolve(crashOf(status, signal)));
    }).then(async (error) => {
      this.isReusable = false;
      await Promise.race([closed, setTimeout(LAST_OUTPUT_MS, undefined, { ref: false })]);
      for (const pipe of this.#pipes) pipe.destroy();
      return error;
    });
  }

  #receive(line: string): void {
    let message: Message;
    try {
      message = JSON.parse(line);
    } catch {
      // Only a process that was killed as it wrote leaves half a line.
      void this.end();
      return;
    }
    this.#onMessage?.(message);
  }

  /** An idle process does not keep ours alive. */
  #setBusy(isBusy: boolean): void {
    for (const handle of [this.#child, ...this.#pipes]) handle[isBusy ? "ref" : "unref"]();
  }

  async #ask(request: PythonRequest, log: Log): Promise<Reply> {
    const mark = `\0${randomUUID()}`;
    const printed = Promise.all([this.#stdout.until(mark, log.info), this.#stderr.until(mark, log.warn)]);
    const replied = new Promise<Reply>((resolve) => {
      this.#onMessage = (message) => (message.type === "log" ? log[message.level](message.message) : resolve(message));
    });
    this.#pipes[3]?.write(`${JSON.stringify({ ...request, mark })}\n`);
    const reply = await Promise.race([replied, this.#ended]);
    await printed;
    if (reply instanceof Error) throw reply;
    return reply;
  }

  async run(request: PythonRequest, log: Log, signal: AbortSignal): Promise<PythonResult> {
    const stop = (): void => void this.end();
    signal.addEventListener("abort", stop);
    this.#setBusy(true);
    try {
      const reply = await this.#ask(request, log);
      this.isReusable &&= reply.type !== "no-pyarrow" && reply.isReusable;
      if (reply.type === "done") return reply.result;
      if (reply.type === "no-pyarrow") throw lacksPyarrow(this.#interpreter, request.root, reply.hasPip);
      if (reply.traceback) log.error(reply.traceback);
      throw errorOf(reply, request.root);
    } finally {
      signal.removeEventListener("abort", stop);
      this.#onMessage = undefined;
      this.#setBusy(false);
    }
  }

  async end(): Promise<void> {
    this.isReusable = false;
    this.#setBusy(true);
    this.#child.stdin?.destroy();
    // A program that is not Python at all need not end for that.
    const isOver = await Promise.race([this.#ended, setTimeout(2 * LAST_OUTPUT_MS, false, { ref: false })]);
    if (!isOver) this.#child.kill("SIGKILL");
    await this.#ended;
  }
}
