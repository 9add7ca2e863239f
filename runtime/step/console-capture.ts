import { AsyncLocalStorage } from "node:async_hooks";
import { Console } from "node:console";
import { Writable } from "node:stream";
import type { LogLevel } from "../define/body.js";
import type { StepHooks } from "./step-types.js";

/** A body may print each row, and the log is kept for months. */
const MOST_LINES = 10_000;

const LEVELS = {
  debug: "debug",
  log: "info",
  info: "info",
  dir: "info",
  table: "info",
  warn: "warn",
  error: "error",
  trace: "error",
} as const satisfies Record<string, LogLevel>;

type Method = keyof typeof LEVELS;
type Print = (...values: unknown[]) => void;

interface Capture {
  isOpen: boolean;
  print(method: Method, values: unknown[]): void;
}

const current = new AsyncLocalStorage<Capture | undefined>();
let captures = 0;
let restore = (): void => {};

function captureFor(log: StepHooks["log"]): Capture {
  let level: LogLevel = "info";
  let lines = 0;
  const write = (text: string, _encoding: string, done: () => void): void => {
    if (++lines <= MOST_LINES) log(level, text.replace(/\n$/, ""));
    else if (lines === MOST_LINES + 1) log("warn", `its console output is cut off after ${MOST_LINES} lines`);
    done();
  };
  let own: Console | undefined;
  return {
    isOpen: true,
    print(method, values) {
      own ??= new Console({ stdout: new Writable({ decodeStrings: false, write }), colorMode: false });
      level = LEVELS[method];
      // Whoever listens to the log may print too, and that is not the body's output.
      current.run(undefined, () => ((own as Console)[method] as Print)(...values));
    },
  };
}

/** Returns the function that undoes it. */
function redirectConsole(): () => void {
  const methods = console as unknown as Record<Method, Print>;
  const undo = (Object.keys(LEVELS) as Method[]).map((method) => {
    const original = methods[method];
    const redirected: Print = (...values) => {
      const capture = current.getStore();
      if (capture?.isOpen) capture.print(method, values);
      else original.apply(console, values);
    };
    methods[method] = redirected;
    return () => {
      if (methods[method] === redirected) methods[method] = original;
    };
  });
  return () => {
    for (const each of undo) each();
    // Following the context slows every promise of the process.
    current.disable();
  };
}

/** Sends to `log` what `work` prints through `console`. Other steps, and the program around them, are not affected. */
export async function withConsoleInLog<T>(log: StepHooks["log"], work: () => Promise<T>): Promise<T> {
  const capture = captureFor(log);
  if (captures++ === 0) restore = redirectConsole();
  try {
    return await current.run(capture, work);
  } finally {
    capture.isOpen = false;
    if (--captures === 0) restore();
  }
}
