import { isOver, type RunRecord, type RunSummary } from "../../../runtime/api/internal.js";
import type { ServerEvent } from "../../api/index.js";
import { safeRun } from "../views/safe-run.js";
import type { Definitions } from "./definitions.js";
import type { EventStream } from "./event-stream.js";

const RUNS_FOLLOWED = 100;

/** Follows runs and schedules, of this process and of others. */
export class RunFeed {
  readonly #definitions: Definitions;
  readonly #events: EventStream;
  #statuses: ReadonlyMap<string, RunSummary["status"]> | undefined;
  #schedules: string | undefined;
  #news: ServerEvent[] = [];

  constructor(definitions: Definitions, events: EventStream) {
    this.#definitions = definitions;
    this.#events = events;
  }

  /** Gives the runs that are going. */
  async poll(): Promise<RunRecord[]> {
    const { workspace } = this.#definitions;
    const [runs, schedules] = await Promise.all([
      workspace.runs.list({ limit: RUNS_FOLLOWED }),
      workspace.schedules.list().then((list) => JSON.stringify(list)),
    ]);
    for (const run of runs) {
      // One that is going may have logged, which its summary does not show.
      const isNews = !isOver(run.status) || (this.#statuses && this.#statuses.get(run.id) !== run.status);
      if (isNews) this.#news.push({ type: "run", run: safeRun(run) });
    }
    if (schedules !== (this.#schedules ?? schedules)) this.#news.push({ type: "schedules" });
    this.#statuses = new Map(runs.map(({ id, status }) => [id, status]));
    this.#schedules = schedules;
    const going = runs.filter(({ status }) => !isOver(status)).map(({ id }) => workspace.runs.find(id));
    return (await Promise.all(going)).filter((run) => run !== undefined);
  }

  /** Kept until the lake has been read, so that a page that hears of a run's end finds the graph as the run left it. */
  announce(): void {
    for (const event of this.#news.splice(0)) this.#events.publish(event);
  }
}
