import {
  type Config,
  type Duration,
  expectWhole,
  MedallionError,
  messageOf,
  parseDuration,
  refuse,
} from "../../runtime/api/internal.js";
import type { Action, QueryLimits } from "../api/index.js";

/** What the Fastify plugin takes. */
export interface ServerOptions {
  /** The config's file. Given the config itself, bodies run in this process, and a busy one holds up the server. */
  readonly config: string | Config;
  /** In place of the config's. */
  readonly lake?: string | undefined;
  /** The branch to serve. By default `MEDALLION_BRANCH`, or else `"main"`. */
  readonly branch?: string | undefined;
  /** As `"name:role:secret,…"`. By default `MEDALLION_TOKENS`. With none, only this machine is served. */
  readonly tokens?: string | undefined;
  /** Loads the config's file again whenever it, or one that it imports, is saved. */
  readonly watch?: boolean | undefined;
  /** False leaves the steps to `medallion worker` processes. */
  readonly worker?: boolean | undefined;
  /** How often the sources are asked about changes. By default `"1m"`; on a branch, never. */
  readonly observeEvery?: Duration | undefined;
  /** For the SQL console and reports. By default 30 s, 1GB, 10,000 rows, and 1,000,000 in a CSV. */
  readonly queryLimits?: {
    /** How long one query may take. */
    readonly timeout?: Duration;
    /** What one query may hold. */
    readonly memory?: `${number}${"MB" | "GB"}`;
    /** The most rows in an answer. */
    readonly rows?: number;
    /** The most rows in a CSV download. */
    readonly csvRows?: number;
  };
  /** A notice on every page. */
  readonly banner?: string | undefined;
  /** Buttons for operators. What `run` gives is shown to whoever pressed it, and the sources are observed afterwards. */
  readonly actions?:
    | readonly (Action & {
        /** Is called when the button is pressed. */
        run(): Promise<string> | string;
      })[]
    | undefined;
}

export interface Limits extends QueryLimits {
  readonly memoryBytes: number;
}

export const MOST_REQUEST_BYTES = 262_144;

/** Node's timers fire at once when they are set for longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const timerFor = (duration: Duration, what: string): number =>
  Math.min(parseDuration(duration, what), LONGEST_TIMER_MS);

export function settingsOf(options: ServerOptions): { limits: Limits; observeEveryMs: number } {
  try {
    if (!options.config) refuse("The server needs config: the path of a config file, or a config.");
    if (options.watch && typeof options.config !== "string") refuse("watch needs config to be the path of a file.");
    const { timeout = "30s", memory = "1GB", rows = 10_000, csvRows = 1_000_000 } = options.queryLimits ?? {};
    const [, size, unit] = /^(\d+(?:\.\d+)?)(MB|GB)$/.exec(memory) ?? [];
    if (!size) refuse(`queryLimits.memory cannot be "${memory}". Give a size such as "512MB" or "2GB".`);
    expectWhole(rows, 1, "queryLimits.rows");
    expectWhole(csvRows, 1, "queryLimits.csvRows");
    const timeoutMs = timerFor(timeout, "queryLimits.timeout");
    const memoryBytes = Number(size) * (unit === "GB" ? 1e9 : 1e6);
    return {
      limits: { timeoutMs, memory, memoryBytes, rows, csvRows, requestBytes: MOST_REQUEST_BYTES },
      observeEveryMs: timerFor(options.observeEvery ?? "1m", "The interval between observations"),
    };
  } catch (error) {
    throw new MedallionError("USAGE", messageOf(error));
  }
}
