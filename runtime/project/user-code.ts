import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate } from "node:timers/promises";
import { createContext, Script } from "node:vm";
import { redact } from "../define/secrets.js";
import { messageOf } from "../errors.js";

interface Call {
  /** Whose code it is, as in "the observe of bronze.orders". */
  readonly owner: string;
  /** Undefined once the call has ended. */
  fail: ((error: unknown) => void) | undefined;
}

const calls = new AsyncLocalStorage<Call>();
let isListening = false;
let onEnter: ((owner: string | undefined) => void) | undefined;

/** The owner of the code that is running now, even in a callback that it left behind. */
export const runningOwner = (): string | undefined => calls.getStore()?.owner;

/** For a process that is ended from outside if it spins. The listener hears as each call begins and returns. */
export function watchCalls(listener: (owner: string | undefined) => void): void {
  onEnter = listener;
}

/** Gives whether the error came from a guarded call. */
function blame(error: unknown): boolean {
  const call = calls.getStore();
  if (call?.fail) call.fail(error);
  else if (call) process.emitWarning(redact(`An error was left unhandled by ${call.owner}: ${messageOf(error)}`));
  return call !== undefined;
}

/** Errors and exits from any other code have the effect that they would have without these listeners. */
function listen(): void {
  isListening = true;
  process.on("unhandledRejection", (error) => {
    if (!blame(error) && process.listenerCount("unhandledRejection") === 1) throw error;
  });
  process.on("uncaughtException", function onException(error) {
    if (blame(error) || process.listenerCount("uncaughtException") > 1) return;
    process.off("uncaughtException", onException);
    process.nextTick(() => {
      throw error;
    });
  });
  const exit = process.exit.bind(process);
  process.exit = (...status) => {
    if (calls.getStore()) throw new Error(`it called process.exit(${status[0] ?? ""})`);
    return exit(...status);
  };
}

/** Calls a user's function. An error that it leaves unhandled, or a `process.exit`, fails the call and not the process. */
export function guarded<T>(owner: string, work: () => T): Promise<Awaited<T>> {
  if (!isListening) listen();
  const call: Call = { owner, fail: undefined };
  return new Promise<Awaited<T>>((resolve, reject) => {
    call.fail = reject;
    onEnter?.(owner);
    const answer = calls.run(call, async () => work());
    onEnter?.(runningOwner());
    // Node reports an unhandled rejection only at the end of the turn.
    answer.then((value) => setImmediate().then(() => resolve(value as Awaited<T>)), reject);
  }).finally(() => {
    call.fail = undefined;
  });
}

export const noAnswer = (limitMs: number): Error => new Error(`no answer within ${limitMs / 1000} s`);

let caller: { readonly script: Script; readonly context: { work?: () => unknown } } | undefined;
let lostMs = 0;

/** How long this process has stood still in calls that were interrupted. Other calls get that time back. */
export const interruptedMs = (): number => lostMs;

/** Interrupts a function that has not returned within the limit. What it does after an `await` is out of reach. */
export function interruptible<T>(work: () => T, limitMs: number): T {
  if (onEnter) return work();
  caller ??= { script: new Script("work()"), context: createContext({}) };
  caller.context.work = work;
  try {
    return caller.script.runInContext(caller.context, { timeout: Math.ceil(limitMs), displayErrors: false }) as T;
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    lostMs += limitMs;
    throw noAnswer(limitMs);
  }
}
