import { refuse } from "./validation.js";

/** As `"500ms"`, `"30s"`, `"5m"`, `"12h"`, `"35d"` or `"2w"`; or a number of milliseconds. */
export type Duration = `${number}${"ms" | "s" | "m" | "h" | "d" | "w"}` | number;

const MILLISECONDS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 } as const;

export function parseDuration(duration: Duration, what: string): number {
  const match = /^(\d+(?:\.\d+)?)(ms|s|m|h|d|w)$/.exec(String(duration));
  const milliseconds = match ? Number(match[1]) * MILLISECONDS[match[2] as keyof typeof MILLISECONDS] : duration;
  if (typeof milliseconds !== "number" || !(milliseconds > 0) || !Number.isFinite(milliseconds)) {
    refuse(`${what} cannot be ${JSON.stringify(duration)}. Give a duration such as "30s", "5m", "12h" or "35d".`);
  }
  return milliseconds;
}
