import { isUtf8 } from "node:buffer";
import { inspect } from "node:util";
import { redact } from "../define/secrets.js";
import { runningOwner } from "../project/user-code.js";

function redactChunk(chunk: unknown): unknown {
  if (typeof chunk === "string") return redact(chunk);
  return chunk instanceof Uint8Array && isUtf8(chunk) ? Buffer.from(redact(Buffer.from(chunk).toString())) : chunk;
}

/** Takes secrets out of all that this process prints, since a service's output is kept as its log. */
export function redactOutput(): void {
  for (const stream of [process.stdout, process.stderr]) {
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
    stream.write = (chunk: unknown, ...rest: unknown[]) => write(redactChunk(chunk), ...rest);
  }
}

/** Prints an error that nothing handled, such as one from a timer that the config started, and goes on. */
export function surviveStrayErrors(): void {
  const report = (error: unknown): void => {
    // Guarded code's errors are reported under its own name, and a closed output has nowhere to report to.
    if (runningOwner() !== undefined || (error as NodeJS.ErrnoException | undefined)?.code === "EPIPE") return;
    process.stderr.write(`An error was left unhandled: ${inspect(error)}\n`);
  };
  process.on("unhandledRejection", report).on("uncaughtException", report);
}
