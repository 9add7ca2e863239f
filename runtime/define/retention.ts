import { type Duration, parseDuration } from "./duration.js";
import { expectOptions, refuse } from "./validation.js";

/** How long `vacuum` keeps each kind of thing. */
export interface Retention {
  /** A table's version, from when the next one replaced it. By default `"7d"`, and at least `"1h"`. */
  readonly versions?: Duration | "forever";
  /** Runs, with their steps, checks and logs. By default `"90d"`. */
  readonly runs?: Duration | "forever";
  /** What sources sent, as it was sent. By default `"30d"`. */
  readonly landing?: Duration | "forever";
  /** What steps saved under `artifacts/`, such as the screenshot of a page that failed. By default `"30d"`. */
  readonly artifacts?: Duration | "forever";
}

export const DEFAULT_RETENTION: Required<Retention> = { versions: "7d", runs: "90d", landing: "30d", artifacts: "30d" };

/** Readers leave no trace in a lake, so only time protects them; and likewise a writer that has not yet committed. */
export const GRACE_MS = 3_600_000;

export function retentionMs(kept: Duration | "forever", what: string): number {
  if (kept === "forever") return Infinity;
  return /^0(ms|s|m|h|d|w)?$/.test(String(kept)) ? 0 : parseDuration(kept, what);
}

export function validateRetention(retention: Retention): void {
  expectOptions(retention, Object.keys(DEFAULT_RETENTION), "retention");
  for (const [name, kept] of Object.entries(retention)) {
    const milliseconds = kept === undefined ? Infinity : retentionMs(kept, `retention.${name}`);
    if (name === "versions" && milliseconds < GRACE_MS)
      refuse(`retention.versions has to be at least "1h", so that a query does not lose the files that it is reading.`);
  }
}
