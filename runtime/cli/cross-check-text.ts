import { crossCheckKey } from "../define/cross-checks.js";
import type { CrossCheckStatus } from "../runs/cross-checks/verdicts.js";
import { colour, formatCount, printable } from "./terminal.js";

const WORDS = ["passed", "warned", "failed", "stale", "missing"] as const;
const PAINTS = {
  passed: colour.green,
  warned: colour.yellow,
  failed: colour.red,
  stale: colour.yellow,
  missing: colour.dim,
};

function wordFor({ state, passed, otherwise, error }: CrossCheckStatus): (typeof WORDS)[number] {
  if (error) return "failed";
  if (state !== "current") return state;
  return passed ? "passed" : otherwise === "warn" ? "warned" : "failed";
}

function why({ state, message, error }: CrossCheckStatus): string {
  if (state === "current" || error) return printable(message ?? "");
  if (state === "missing") return printable(message ?? "it has not run yet");
  return `one of its tables or its query has changed${message ? `; before that, ${printable(message)}` : ""}`;
}

export function checksTally(checks: readonly CrossCheckStatus[]): string {
  const parts = WORDS.flatMap((word) => {
    const count = checks.filter((check) => wordFor(check) === word).length;
    return count > 0 ? PAINTS[word](`${formatCount(count)} ${word}`) : [];
  });
  return `Checks across tables: ${parts.join(", ")}.`;
}

/** A terminal gets those that need attention. A program gets all, in the six fields that an asset's line has. */
export function checkLines(checks: readonly CrossCheckStatus[], terminal: boolean): string[] {
  const lines = checks.flatMap((check) => {
    const word = wordFor(check);
    if (!terminal)
      return [printable(crossCheckKey(check)), word, "none", check.failedRows, "0/0", why(check)].join("\t");
    return word === "passed" ? [] : `${PAINTS[word](word)} ${printable(check.name)}: ${why(check)}`;
  });
  return terminal && checks.length > 0 ? ["", checksTally(checks), ...lines] : lines;
}
