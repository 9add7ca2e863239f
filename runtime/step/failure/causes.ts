import { inspect } from "node:util";
import { redact } from "../../define/secrets.js";
import { sqlMessage } from "../../engines/duckdb/engine.js";
import { isMedallionError, messageOf } from "../../errors.js";

const MOST_CAUSES = 10;
const LONGEST_CAUSE = 1000;

/** A thrown value and what led to it, outermost first. The members of an `AggregateError` count as its causes. */
export function chainOf(error: unknown): unknown[] {
  const chain = new Set([error]);
  for (const link of chain) {
    if (!(link instanceof Error)) continue;
    for (const cause of [...(link instanceof AggregateError ? link.errors : []), link.cause])
      if (cause !== undefined && cause !== null && chain.size <= MOST_CAUSES) chain.add(cause);
  }
  return [...chain];
}

/** Whether one of our own errors only puts its cause in other words. */
function isRetold(cause: unknown, by: unknown): boolean {
  if (!isMedallionError(by) || by.cause !== cause) return false;
  return by.message.includes(sqlMessage(cause)) || ["SQL_INVALID", "SQL_FAILED", "VALUE_INVALID"].includes(by.code);
}

/** The messages of an error's causes, without those that its own message gives. */
export function causesOf(error: unknown): string[] {
  const chain = chainOf(error);
  return chain
    .slice(1)
    .filter((cause) => !chain.some((link) => isRetold(cause, link)))
    .map((cause) => (typeof cause === "object" && !(cause instanceof Error) ? inspect(cause) : messageOf(cause)))
    .filter((message) => message !== "")
    .map((message) => redact(message).slice(0, LONGEST_CAUSE));
}
