import { MedallionError } from "../errors.js";
import type { AssetDefinition } from "./asset.js";
import { expectCron } from "./cron.js";
import { type Duration, parseDuration } from "./duration.js";
import { suggest } from "./suggest.js";
import {
  expectOneOf,
  expectOptions,
  expectTexts,
  expectTimezone,
  expectType,
  expectWhole,
  isRecord,
  refuse,
} from "./validation.js";

const UPKEEP_TASKS = ["optimize", "vacuum"] as const;
export type UpkeepTask = (typeof UPKEEP_TASKS)[number];

interface ScheduleTarget {
  /** By default everything. */
  readonly select?: string | readonly string[];
  /** Values for the parameters of the selected assets. */
  readonly params?: Readonly<Record<string, unknown>>;
  /** Each tick runs these commands on the selection, in this order, and builds nothing. */
  readonly upkeep?: UpkeepTask | readonly UpkeepTask[];
}

export type Schedule =
  /** Each tick fetches the selection's sources again, and builds what changes. */
  | (ScheduleTarget & {
      /** When it ticks, as `"0 6 * * *"`. */
      readonly cron: string;
      /** That of `cron`. By default the config's. */
      readonly timezone?: string;
      /** False builds only what is missing or stale, and fetches no source that is current. */
      readonly refresh?: boolean;
      readonly every?: never;
    })
  /** Each tick builds whatever has become stale. */
  | (ScheduleTarget & {
      /** The time between ticks, as `"5m"`. */
      readonly every: Duration;
      readonly cron?: never;
      readonly timezone?: never;
      readonly refresh?: never;
    });

/** What `alerts.onAlert` is given. */
export interface Alert {
  /** What happened. */
  readonly kind: "run_failed" | "check_failed" | "asset_late";
  /** The same in words. */
  readonly message: string;
  /** The keys of the assets concerned. */
  readonly assets: readonly string[];
  /** Absent for a late asset. */
  readonly run?: string;
  /** The name of the check that failed. */
  readonly check?: string;
}

/** The part of the config that says how runs are started, shared out and reported. */
export interface OperationsConfig {
  /** Moves runs onto BullMQ. `REDIS_URL` overrides it. */
  readonly redis?: string | undefined;
  /** How long a worker may be silent before its steps go to another. By default `"15s"`. */
  readonly workerTimeout?: Duration;
  /** Limits, by name, on the steps of the assets that name one as their `pool`. */
  readonly pools?: Readonly<
    Record<
      string,
      {
        /** How many of the pool's steps may run at once. */
        readonly concurrency: number;
      }
    >
  >;
  /** Run by `medallion serve`. */
  readonly schedules?: Readonly<Record<string, Schedule>>;
  /** Who is told of a failed run, a failed check or a late asset. */
  readonly alerts?: {
    /** Is sent `{ "text": "…" }`, as Slack's incoming webhooks take it. */
    readonly webhook?: string | undefined;
    /** Is called with each alert. */
    readonly onAlert?: (alert: Alert) => unknown;
  };
}

export const OPERATIONS_OPTIONS = [
  "redis",
  "workerTimeout",
  "pools",
  "schedules",
  "alerts",
] as const satisfies readonly (keyof OperationsConfig)[];

const SHORTEST_INTERVAL_MS = 500;

function named<T>(group: Readonly<Record<string, T>> | undefined, kind: string): [string, T][] {
  if (group !== undefined && !isRecord(group)) refuse(`${kind}s has to be an object, with a name for each ${kind}.`);
  const entries = Object.entries(group ?? {});
  const odd = entries.find(([name]) => !/^\w[\w-]{0,99}$/.test(name));
  if (odd) refuse(`A ${kind} cannot be named "${odd[0]}". Use up to 100 letters, digits, underscores and hyphens.`);
  return entries;
}

function expectInterval(duration: Duration, what: string): void {
  if (parseDuration(duration, what) < SHORTEST_INTERVAL_MS)
    refuse(`${what} has to be at least ${SHORTEST_INTERVAL_MS}ms.`);
}

function validateSchedule(schedule: Schedule, what: string): void {
  expectOptions(schedule, ["cron", "timezone", "refresh", "every", "select", "params", "upkeep"], what);
  const { cron, every, timezone, refresh, select, params, upkeep } = schedule;
  if ((cron === undefined) === (every === undefined)) refuse(`${what} needs exactly one of cron and every.`);
  if (cron !== undefined) expectCron(cron, `${what}'s cron`);
  if (every !== undefined) expectInterval(every, `${what}'s every`);
  expectTimezone(timezone, what);
  if (refresh !== undefined && typeof refresh !== "boolean") refuse(`${what}'s refresh has to be true or false.`);
  if (refresh !== undefined && (cron === undefined || upkeep !== undefined))
    refuse(`${what} cannot have refresh, which is only for a cron that builds.`);
  expectTexts([select ?? []].flat(), `${what}'s select`);
  if (params !== undefined && !isRecord(params)) refuse(`${what}'s params has to be an object.`);
  if (upkeep === undefined) return;
  const tasks = [upkeep].flat();
  expectTexts(tasks, `${what}'s upkeep`);
  for (const task of tasks) expectOneOf(task, UPKEEP_TASKS, `${what}'s upkeep`);
  if (tasks.length === 0) refuse(`${what}'s upkeep needs ${UPKEEP_TASKS.join(", ")} or both.`);
  if (params !== undefined) refuse(`${what} builds nothing, so it cannot have params.`);
}

export function validateOperations({ redis, workerTimeout, pools, schedules, alerts }: OperationsConfig): void {
  expectType(redis, "string", "redis");
  if (workerTimeout !== undefined) expectInterval(workerTimeout, "workerTimeout");
  for (const [name, pool] of named(pools, "pool")) {
    expectOptions(pool, ["concurrency"], `Pool "${name}"`);
    expectWhole(pool.concurrency, 1, `Pool "${name}"'s concurrency`);
  }
  for (const [name, schedule] of named(schedules, "schedule")) validateSchedule(schedule, `Schedule "${name}"`);
  if (alerts === undefined) return;
  expectOptions(alerts, ["webhook", "onAlert"], "alerts");
  expectType(alerts.onAlert, "function", "alerts.onAlert");
  // The address is a secret, so it is not repeated.
  if (alerts.webhook && !(/^https?:\/\//.test(alerts.webhook) && URL.canParse(alerts.webhook))) {
    refuse("alerts.webhook has to be an http or https address.");
  }
}

export function expectKnownPools(
  assets: readonly Pick<AssetDefinition, "key" | "pool">[],
  { pools = {} }: OperationsConfig,
): void {
  for (const { key, pool } of assets) {
    if (pool === undefined || Object.hasOwn(pools, pool)) continue;
    const message = `its pool "${pool}" is not in the config's pools. ${suggest(pool, Object.keys(pools))}`;
    throw new MedallionError("DEFINITION_INVALID", message, { asset: key });
  }
}
