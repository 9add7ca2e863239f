import { type Duration, parseDuration } from "./duration.js";
import { expectOptions, expectType, expectWhole, isRecord, refuse } from "./validation.js";

export interface ExecutionOptions {
  /** Further tries after a failure that may pass. The wait starts at `delay`, by default a second, and doubles. */
  readonly retries?:
    | number
    | {
        /** How many further tries. */
        readonly count: number;
        /** The first wait. */
        readonly delay?: Duration;
      };
  /** How long one try may take. */
  readonly timeout?: Duration;
  /** One of the config's `pools`, which limits how many of its steps run at once. */
  readonly pool?: string;
  /**
   * By default a `sql` overwrite is refreshed from what changed in its inputs, where that is exact and quicker. `false`
   * always builds in full. `"require"` is incremental at any size, and makes `check` fail if the query never can be.
   */
  readonly incremental?: false | "require";
}

/** How an asset's steps are run. None of it changes their rows. */
export interface ExecutionPolicy {
  readonly retries: number;
  readonly retryDelayMs: number;
  readonly timeoutMs: number | undefined;
  readonly pool: string | undefined;
  readonly incremental: false | "require" | undefined;
}

export const EXECUTION_OPTIONS = [
  "retries",
  "timeout",
  "pool",
  "incremental",
] as const satisfies readonly (keyof ExecutionOptions)[];

/** A timer set for longer than this fires at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function defineExecutionPolicy(options: ExecutionOptions): ExecutionPolicy {
  const { retries = 0, timeout, pool, incremental } = options;
  if (isRecord(retries)) expectOptions(retries, ["count", "delay"], "retries");
  const { count, delay = "1s" } = isRecord(retries) ? retries : { count: retries };
  expectWhole(count, 0, "retries");
  expectType(pool, "string", "pool");
  if (incremental !== undefined && incremental !== false && incremental !== "require")
    refuse('incremental has to be false or "require". Leave it out to take whichever way is quicker.');
  return {
    retries: count,
    retryDelayMs: Math.min(parseDuration(delay, "The delay of retries"), LONGEST_TIMER_MS / 2),
    timeoutMs:
      timeout === undefined ? undefined : Math.min(parseDuration(timeout, "timeout"), LONGEST_TIMER_MS - 60_000),
    pool,
    incremental,
  };
}
