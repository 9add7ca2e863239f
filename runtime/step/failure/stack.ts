import { fileURLToPath } from "node:url";
import { redact } from "../../define/secrets.js";
import { isMedallionError, messageOf } from "../../errors.js";
import { isLocalFile } from "../../project/code-version/local-files.js";
import { causesOf, chainOf } from "./causes.js";

/** How the log line that holds a failure's stack begins. */
export const FAILURE_LINE = "the step failed: ";

function framesOf(error: unknown): string[] {
  const stack = error instanceof Error && typeof error.stack === "string" ? error.stack : "";
  return stack.split("\n").filter((line) => /^\s+at /.test(line));
}

/** The innermost line of the project's own code on the stack of an error, or else on that of a cause. */
export function firstOwnFrame(error: unknown): { path: string; line: number } | undefined {
  for (const frame of chainOf(error).flatMap(framesOf)) {
    const [, name, line] = /(?:\(|at (?:async )?)((?:file:\/\/|\/|[A-Z]:\\).*):(\d+):\d+\)?$/.exec(frame) ?? [];
    const path = name?.startsWith("file:///") ? fileURLToPath(name) : name;
    if (path && isLocalFile(path)) return { path, line: Number(line) };
  }
  return undefined;
}

/** A failure for the log: its message, the stack from where it was first thrown, and its causes. */
export function failureLine(error: unknown): string {
  const original = isMedallionError(error) && framesOf(error.cause).length > 0 ? error.cause : error;
  const causes = causesOf(error).map((cause) => `caused by: ${cause}`);
  return redact([FAILURE_LINE + messageOf(error), ...framesOf(original), ...causes].join("\n"));
}
