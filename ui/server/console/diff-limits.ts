import { type DiffLimits, MedallionError } from "../../../runtime/api/internal.js";
import type { Limits } from "../options.js";

const MOST_AT_ONCE = 4;

type Limited = <T>(gone: AbortSignal, work: (limits: DiffLimits) => Promise<T>) => Promise<T>;

/** Holds diffs to a query's time and memory. Their SQL is the server's own, so they need no process apart, and may spill. */
export function limitDiffs({ timeoutMs, memory }: Limits): Limited {
  let running = 0;
  return async (gone, work) => {
    if (running >= MOST_AT_ONCE) throw new MedallionError("BUSY", `${MOST_AT_ONCE} diffs are running. Try again soon.`);
    const late = new AbortController();
    const message = `The diff took more than ${timeoutMs / 1000} s. Run it with "medallion diff".`;
    const timer = setTimeout(() => late.abort(new MedallionError("LIMIT_EXCEEDED", message)), timeoutMs);
    running++;
    try {
      return await work({ signal: AbortSignal.any([gone, late.signal]), memoryLimit: memory });
    } finally {
      running--;
      clearTimeout(timer);
    }
  };
}
