import { parseInstant } from "../../define/instant.js";
import { literal } from "../../engines/duckdb/sql-text.js";
import { MedallionError } from "../../errors.js";
import { isRunId } from "../run-id.js";
import { type RunStatus, type RunSummary, SCHEDULE_PREFIX } from "./run-record.js";

/** Which runs to list, as a user writes it. A run has to meet all that is given. */
export interface RunSearch {
  /** An asset's key. The run has a step of it, whatever came of that step. */
  readonly asset?: string | undefined;
  readonly schedule?: string | undefined;
  /** One status, or several with commas between them. */
  readonly status?: string | undefined;
  /** Bounds on when the run began. A date alone includes that whole day. */
  readonly since?: string | undefined;
  readonly until?: string | undefined;
  /** The id of the run that it retries. */
  readonly retryOf?: string | undefined;
  /** A run's id. Only older runs are listed, so the last id of one page gives the next page. */
  readonly before?: string | undefined;
  readonly limit?: number | undefined;
}

/** A search that has been checked. Times are in milliseconds, and `until` is not included. */
export interface RunFilter extends Omit<RunSearch, "status" | "since" | "until" | "limit"> {
  readonly statuses?: readonly RunStatus[] | undefined;
  readonly since?: number | undefined;
  readonly until?: number | undefined;
}

const STATUSES: readonly RunStatus[] = ["queued", "running", "succeeded", "failed", "cancelled"];
const DAY_MS = 86_400_000;

const quoted = (text: string): string => JSON.stringify(text.slice(0, 100));

function parseStatus(text: string): RunStatus {
  const status = STATUSES.find((each) => each === text.trim().toLowerCase());
  if (status) return status;
  throw new MedallionError("USAGE", `${quoted(text)} is not a run's status. Give any of ${STATUSES.join(", ")}.`);
}

function parseEnd(text: string, timezone: string): number {
  const instant = parseInstant(text, timezone);
  if (!/^\d{4}-\d\d-\d\d$/.test(text.trim())) return instant;
  // Where the clocks change, a day is not 24 hours long.
  const nextDay = new Date(Date.parse(text.trim()) + DAY_MS);
  return nextDay.getUTCFullYear() > 9999 ? instant : parseInstant(nextDay.toISOString().slice(0, 10), timezone);
}

export function parseRunSearch(search: RunSearch, timezone: string): RunFilter {
  const { asset, schedule, retryOf, before } = search;
  for (const id of [retryOf, before]) {
    if (id !== undefined && !isRunId(id))
      throw new MedallionError("USAGE", `${quoted(id)} is not a run's id. "medallion runs" lists them.`);
  }
  const since = search.since === undefined ? undefined : parseInstant(search.since, timezone);
  const until = search.until === undefined ? undefined : parseEnd(search.until, timezone);
  if (since !== undefined && until !== undefined && until <= since)
    throw new MedallionError("USAGE", "The search ends before it begins. Give a later end, or an earlier start.");
  return { asset, schedule, retryOf, before, since, until, statuses: search.status?.split(",").map(parseStatus) };
}

/** Leaves `asset` aside, which only a run's steps can tell. */
export function matches(run: RunSummary, { schedule, statuses, since, until, retryOf, before }: RunFilter): boolean {
  const startedAt = Date.parse(run.startedAt);
  return (
    (schedule === undefined || run.schedule === schedule) &&
    (statuses === undefined || statuses.includes(run.status)) &&
    (since === undefined || startedAt >= since) &&
    (until === undefined || startedAt < until) &&
    (retryOf === undefined || run.retryOf === retryOf) &&
    (before === undefined || run.id < before)
  );
}

/** What `matches` tests, as conditions on a row of `system.runs`. */
export function conditions({ schedule, statuses, since, until, retryOf, before }: RunFilter): string[] {
  return [
    schedule !== undefined &&
      `(schedule = ${literal(schedule)} OR started_by = ${literal(SCHEDULE_PREFIX + schedule)})`,
    statuses !== undefined && `status IN (${statuses.map(literal).join(", ")})`,
    since !== undefined && `epoch_ms(started_at) >= ${since}`,
    until !== undefined && `epoch_ms(started_at) < ${until}`,
    retryOf !== undefined && `retry_of = ${literal(retryOf)}`,
    before !== undefined && `id < ${literal(before)}`,
  ].filter((condition) => condition !== false);
}
