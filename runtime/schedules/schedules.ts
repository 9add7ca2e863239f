import { nextTick } from "../define/cron.js";
import { parseDuration } from "../define/duration.js";
import type { Schedule } from "../define/operations.js";
import { suggest } from "../define/suggest.js";
import { MedallionError, toMedallionError } from "../errors.js";
import { selectionTerms } from "../plan/selection.js";
import { type ProcessIdentity, THIS_PROCESS } from "../process-identity.js";
import type { Project } from "../project/project.js";
import type { Alerts } from "../runs/alerts.js";
import { isLost } from "../runs/records/live-runs.js";
import { isOver, type RunStatus, type ScheduleRecord } from "../runs/records/run-record.js";
import { newRunId } from "../runs/run-id.js";
import type { RecordedOptions } from "../runs/run-options.js";
import type { Runs, StartedRun } from "../runs/runs.js";
import { SharedValue } from "../runs/shared-value.js";

interface LastRun {
  readonly id: string;
  readonly owner: ProcessIdentity;
  readonly writtenAt: number;
  /** Absent while it runs. `interrupted`: it was cut short through no fault of its own, and is to be taken up again. */
  readonly ending?: RunStatus | "interrupted";
  readonly steps?: number;
  /** The interrupted run that it is to finish. */
  readonly takesUp?: string | undefined;
}

interface ScheduleState {
  /** Every tick up to this instant has been dealt with. */
  readonly since: number;
  readonly paused: boolean;
  readonly lastTick?: number;
  readonly run?: LastRun;
}

/** How often a server looks for what another has done: a pause lifted, or a run left unfinished. */
const CHECK_EVERY_MS = 15_000;

/** A project's schedules. A tick is claimed in the lake before its run starts, so it fires once however many servers run. */
export class Schedules {
  readonly #project: Project;
  readonly #runs: Runs;
  readonly #alerts: Alerts;
  readonly #nextCheck = new Map<string, number>();
  readonly #busy = new Set<Promise<unknown>>();
  #stopping = false;

  constructor(project: Project, runs: Runs, alerts: Alerts) {
    this.#project = project;
    this.#runs = runs;
    this.#alerts = alerts;
  }

  get #declared(): [string, Schedule][] {
    return Object.entries(this.#project.config.schedules ?? {});
  }

  #get(name: string): Schedule {
    const schedule = new Map(this.#declared).get(name);
    if (schedule) return schedule;
    throw new MedallionError(
      "UNKNOWN_SCHEDULE",
      `There is no schedule "${name}". ${suggest(
        name,
        this.#declared.map(([each]) => each),
      )}`,
    );
  }

  #storedState(name: string): SharedValue<ScheduleState> {
    return new SharedValue(this.#project.writeRoot.child(`_medallion/schedules/${name}`));
  }

  /** A new cron schedule does not run for ticks in the past. A new `every` starts at once. */
  #initial({ every }: Schedule): ScheduleState {
    return { since: Date.now() - (every === undefined ? 0 : parseDuration(every, "every")), paused: false };
  }

  #next({ cron, every, timezone }: Schedule, { since }: ScheduleState): number {
    if (cron === undefined) return since + parseDuration(every, "every");
    return nextTick(cron, timezone ?? this.#project.timezone, since) ?? Infinity;
  }

  async #statusOf(run: LastRun | undefined): Promise<RunStatus | "interrupted" | undefined> {
    if (!run || run.ending) return run?.ending;
    const record = await this.#runs.find(run.id);
    if (!record) return isLost(run) ? "interrupted" : "queued";
    return record.error?.code === "RUN_LOST" ? "interrupted" : record.status;
  }

  async #isUnfinished({ run }: ScheduleState): Promise<boolean> {
    const lastStatus = await this.#statusOf(run);
    return lastStatus !== undefined && lastStatus !== "interrupted" && !isOver(lastStatus);
  }

  /** A schedule that could never run is refused now, and not at its first tick. */
  async validate(): Promise<void> {
    for (const [name, schedule] of this.#declared) {
      await this.#runs.validate(this.#optionsOf(schedule)).catch((thrown: unknown) => {
        const { code, message } = toMedallionError(thrown, "CONFIG_INVALID");
        // A supplier may add the assets that it names later.
        if (code === "UNKNOWN_ASSET" && this.#project.suppliers.length > 0)
          process.emitWarning(`Schedule "${name}": ${message}`);
        else throw new MedallionError(code, `Schedule "${name}": ${message}`);
      });
    }
  }

  list(): Promise<ScheduleRecord[]> {
    const iso = (time: number | undefined): string | null =>
      Number.isFinite(time) ? new Date(time as number).toISOString() : null;
    const records = this.#declared.map(async ([name, schedule]) => {
      const state = (await this.#storedState(name).read()) ?? this.#initial(schedule);
      const lastStatus = await this.#statusOf(state.run);
      const paused = state.paused || this.#project.branch !== undefined;
      const status = lastStatus === "interrupted" ? "cancelled" : lastStatus;
      return {
        name,
        cron: schedule.cron ?? null,
        every: typeof schedule.every === "number" ? `${schedule.every}ms` : (schedule.every ?? null),
        timezone: schedule.timezone ?? this.#project.timezone,
        select: selectionTerms(schedule.select),
        paused,
        nextTick: paused ? null : iso(this.#next(schedule, state)),
        upkeep: this.#optionsOf(schedule).upkeep,
        lastTick: iso(state.lastTick),
        lastRun: state.run && status ? { id: state.run.id, status, steps: state.run.steps ?? null } : null,
      };
    });
    return Promise.all(records);
  }

  /** The ticks that pass during a pause are not made up for. */
  async setPaused(name: string, paused: boolean): Promise<void> {
    const schedule = this.#get(name);
    const { branch } = this.#project;
    if (branch !== undefined)
      throw new MedallionError("USAGE", `Schedules are off on a branch, and this is ${branch}. Do that on main.`);
    await this.#storedState(name).update((state = this.#initial(schedule)) =>
      state.paused === paused ? undefined : { ...state, paused, since: Date.now() },
    );
    this.#nextCheck.delete(name);
  }

  async runNow(name: string, startedBy: string): Promise<StartedRun> {
    const schedule = this.#get(name);
    const run = this.#claim();
    await this.#storedState(name).update(async (state = this.#initial(schedule)) => {
      if (await this.#isUnfinished(state))
        throw new MedallionError(
          "USAGE",
          `Schedule "${name}" is still on run ${state.run?.id}. Wait for it, or cancel it first.`,
        );
      return { ...state, run };
    });
    return this.#launch(name, run, startedBy, () =>
      this.#runs.startRunOrUpkeep(this.#optionsOf(schedule), { id: run.id, startedBy, schedule: name }),
    );
  }

  #claim(): LastRun {
    return { id: newRunId(), owner: THIS_PROCESS, writtenAt: Date.now() };
  }

  #optionsOf({ select, params, cron, refresh, upkeep }: Schedule): RecordedOptions {
    return upkeep ? { select, upkeep: [upkeep].flat() } : { select, params, refresh: refresh ?? cron !== undefined };
  }

  #track(work: Promise<unknown>, name: string): void {
    const tracked: Promise<unknown> = work
      .catch((error: unknown) =>
        process.emitWarning(`Schedule "${name}": ${toMedallionError(error, "INTERNAL").message}`),
      )
      .finally(() => this.#busy.delete(tracked));
    this.#busy.add(tracked);
  }

  /** Starts a run that has been claimed, and records how it ends. */
  #launch(name: string, claim: LastRun, startedBy: string, start: () => Promise<StartedRun>): Promise<StartedRun> {
    const starting = start();
    const ending = starting.then(
      async ({ result }) => {
        const { status, steps } = await result;
        const lostRedis = steps.some(({ error }) => error?.code === "REDIS_UNREACHABLE");
        return {
          ending: lostRedis || (status === "cancelled" && this.#stopping) ? "interrupted" : status,
          steps: steps.length,
        } as const;
      },
      async (thrown: unknown) => {
        const { code, message } = toMedallionError(thrown, "INTERNAL");
        if (code !== "CANCELLED")
          await this.#alerts.afterRun({
            id: claim.id,
            status: "failed",
            startedBy,
            steps: [],
            error: { code, message: `schedule "${name}": ${message}` },
          });
        return {
          ending: code === "REDIS_UNREACHABLE" || code === "CANCELLED" ? "interrupted" : "failed",
          steps: 0,
        } as const;
      },
    );
    this.#track(
      ending.then((end) =>
        this.#storedState(name).update((state) =>
          state?.run?.id === claim.id ? { ...state, run: { ...claim, ...end } } : undefined,
        ),
      ),
      name,
    );
    return starting;
  }

  /** Fires what is due. Any number of missed ticks start one run. */
  async #fireIfDue(name: string, schedule: Schedule): Promise<void> {
    const claim = this.#claim();
    let seen = this.#initial(schedule);
    const stored = await this.#storedState(name).update(async (state) => {
      const now = Date.now();
      seen = state ?? seen;
      if (seen.paused) return undefined;
      if (this.#next(schedule, seen) <= now) {
        return (await this.#isUnfinished(seen))
          ? { ...seen, since: now }
          : { ...seen, since: now, lastTick: now, run: claim };
      }
      if ((await this.#statusOf(seen.run)) !== "interrupted") return state ? undefined : seen;
      const { id, takesUp } = seen.run as LastRun;
      // If the interrupted run never began, finish the run that it was meant to finish.
      return { ...seen, run: { ...claim, takesUp: (await this.#runs.find(id))?.steps.length ? id : takesUp } };
    });
    const next = (stored ?? seen).paused ? Date.now() + 1000 : this.#next(schedule, stored ?? seen);
    this.#nextCheck.set(name, Math.min(next, Date.now() + CHECK_EVERY_MS));
    const run = stored?.run;
    if (run?.id !== claim.id) return;

    const startedBy = `schedule:${name}`;
    await this.#launch(name, run, startedBy, () =>
      run.takesUp
        ? this.#runs.retry(run.takesUp, startedBy, { id: run.id })
        : this.#runs.startRunOrUpkeep(this.#optionsOf(schedule), { id: run.id, startedBy }),
    );
  }

  /** Call it often: it touches the lake only for a schedule that is due to be checked. */
  poll(): void {
    if (this.#project.branch !== undefined) return;
    for (const [name, schedule] of this.#declared) {
      if (this.#stopping || (this.#nextCheck.get(name) ?? 0) > Date.now()) continue;
      this.#nextCheck.set(name, Date.now() + CHECK_EVERY_MS);
      this.#track(this.#fireIfDue(name, schedule), name);
    }
  }

  /** Call it before cancelling the runs, and await it after. */
  async stop(): Promise<void> {
    this.#stopping = true;
    while (this.#busy.size > 0) await Promise.all(this.#busy);
  }
}
