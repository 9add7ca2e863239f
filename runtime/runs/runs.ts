import { dirname } from "node:path";
import { suggest } from "../define/suggest.js";
import { MedallionError } from "../errors.js";
import { MAIN } from "../project/branch-place.js";
import type { Project } from "../project/project.js";
import { sweepScratch } from "../project/scratch.js";
import type { Alerts } from "./alerts.js";
import type { Executor } from "./executor.js";
import type { Reporter } from "./openlineage/reporter.js";
import { prepareScope, resolveScope, type Scope } from "./planning.js";
import { archivedLines, archivedRun, archivedSteps, MOST_LINES } from "./records/archive.js";
import { isLost, LiveRuns } from "./records/live-runs.js";
import { presentRecord } from "./records/lost-runs.js";
import { RecordWriter } from "./records/record-writer.js";
import { Recorder } from "./records/recorder.js";
import type { RunSearch } from "./records/run-filter.js";
import {
  type FoundRun,
  isOver,
  type LogLine,
  type RunRecord,
  type RunSummary,
  type StepRecord,
} from "./records/run-record.js";
import { listRuns, searchRuns } from "./records/run-search.js";
import { runRecord } from "./records/run-view.js";
import { Run, type RunEvent, type RunOrigin, type RunResult, type WorkContext } from "./run.js";
import { isRunId } from "./run-id.js";
import type { RecordedOptions, RunOptions } from "./run-options.js";
import { stepId } from "./step-graph.js";

export interface StartedRun {
  readonly run: Run;
  /** Never rejects. */
  readonly result: Promise<RunResult>;
}

export interface StartOptions extends RunOrigin {
  /** Called before the run is planned, so that nothing is missed. */
  readonly onCreated?: ((run: Run) => void) | undefined;
}

/** Optimize and vacuum. They are passed in, because this layer may not import `operations/`. */
export interface Upkeep {
  /** Rejects if the selection is wrong. */
  validate(options: RecordedOptions): Promise<void>;
  perform(options: RecordedOptions, context: WorkContext): Promise<void>;
}

/** A run with no steps is in no table, but whoever started it may still ask about it. */
const EMPTY_RUNS_REMEMBERED = 1000;

/** The assets of which a run looks at every partition and source, so that one with no step is known to be current. */
function fullyCheckedAssets({ assets, options }: Scope): string[] {
  return options.partitions === undefined && options.observe !== false ? assets.map(({ key }) => key) : [];
}

/** Starts, finds and cancels a lake's runs: those of this process, those of others, and past ones. */
export class Runs {
  readonly #project: Project;
  readonly #executor: Executor;
  readonly #alerts: Alerts;
  readonly #upkeep: Upkeep;
  readonly #live: LiveRuns;
  readonly #active = new Map<string, { run: Run; recorder: Recorder; over: Promise<unknown> }>();
  readonly #empty = new Map<string, RunRecord>();
  readonly #listeners = new Set<(run: Run, event: RunEvent) => void>();
  /** On a branch: main's runs, which built most of what it reads. */
  #mainRuns: Runs | undefined;
  #reporter: Promise<Reporter> | undefined;
  #closed = false;

  constructor(project: Project, executor: Executor, alerts: Alerts, upkeep: Upkeep) {
    this.#project = project;
    this.#executor = executor;
    this.#alerts = alerts;
    this.#upkeep = upkeep;
    this.#live = new LiveRuns(project);
  }

  /** Listens to this process's runs. Gives the function that stops listening. */
  listen(listener: (run: Run, event: RunEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** A branch's runs are trials, so they are not reported to OpenLineage. */
  #openLineage(): Promise<Reporter> | undefined {
    const { OPENLINEAGE_URL, OPENLINEAGE_DISABLED = "" } = process.env;
    if (!OPENLINEAGE_URL || /^true$/i.test(OPENLINEAGE_DISABLED) || this.#project.branch !== undefined)
      return undefined;
    this.#reporter ??= import("./openlineage/reporter.js").then(({ Reporter }) => new Reporter(this.#project));
    return this.#reporter;
  }

  /** Resolves once the run is planned. Rejects, with nothing built, if the request is wrong or Redis is away. */
  async start(options: RunOptions, how: StartOptions): Promise<StartedRun> {
    const [scope] = await Promise.all([prepareScope(this.#project, options), this.#executor.connect()]);
    return this.#begin(scope, how);
  }

  /** Like `start`, but the options may ask for upkeep, as a schedule's can. Upkeep runs in this process, without Redis. */
  async startRunOrUpkeep(options: RecordedOptions, how: StartOptions): Promise<StartedRun> {
    if (!options.upkeep) return this.start(options, how);
    await this.validate(options);
    const scope = {
      graph: await this.#project.graph(),
      options,
      selected: [],
      assets: [],
      params: {},
      overridden: [],
      now: Date.now(),
      keepsFresh: false,
    };
    return this.#begin(scope, { ...how, work: (context) => this.#upkeep.perform(options, context) });
  }

  /** Rejects if no run could start with these options. */
  async validate(options: RecordedOptions): Promise<void> {
    await (options.upkeep ? this.#upkeep.validate(options) : resolveScope(this.#project, options));
  }

  async #begin(scope: Scope, { onCreated, ...origin }: StartOptions): Promise<StartedRun> {
    const project = this.#project;
    const reporter = await this.#openLineage();
    if (this.#closed) throw new MedallionError("CANCELLED", "No run can start, since this process is stopping.");
    const run = new Run(project, scope, origin);
    const recorder = new Recorder(project, run);
    onCreated?.(run);
    reporter?.follow(run, scope.graph);
    run.listen((event) => {
      for (const listener of this.#listeners) listener(run, event);
    });
    const record = async (result: RunResult): Promise<void> => {
      await Promise.all([
        recorder.finish(),
        this.#alerts.afterRun(runRecord(run), origin.earlier ? [] : fullyCheckedAssets(scope)),
        project.branch === undefined && project.sqlAnswers.save(),
        project.branch === undefined && project.inference.save(),
      ]);
      await project.settle();
      if (result.steps.length === 0) this.#empty.set(run.id, runRecord(run));
      if (this.#empty.size > EMPTY_RUNS_REMEMBERED) this.#empty.delete(this.#empty.keys().next().value as string);
    };
    const planning = Promise.all([run.plan(), this.closeLostRuns(), sweepScratch(dirname(project.staging.folder))]);
    const result = planning
      .then(([plan]) => run.execute(plan, this.#executor, record))
      .finally(() => this.#active.delete(run.id));
    this.#active.set(run.id, { run, recorder, over: result.catch(() => {}) });
    await planning;
    return { run, result };
  }

  /** Closes the record of each run whose process has died. */
  async closeLostRuns(): Promise<void> {
    for (const snapshot of (await this.#live.list()).filter(isLost)) {
      const record = await presentRecord(this.#project, snapshot);
      if (!(await archivedRun(this.#project, record.id))?.endedAt) {
        const writer = new RecordWriter(this.#project, record.id);
        const written = new Set((await archivedSteps(this.#project, record.id)).map(stepId));
        for (const step of record.steps) if (!written.has(stepId(step))) writer.addStep(step);
        const logged = await archivedLines(this.#project, record.id, (snapshot.lines[0]?.sequence ?? 0) - 1);
        for (const line of snapshot.lines) if (line.sequence > (logged.at(-1)?.sequence ?? -1)) writer.addLine(line);
        writer.addRun(record);
        await Promise.all([writer.flush(), this.#alerts.afterRun(record)]);
      }
      await this.#live.remove(record.id);
    }
  }

  /** The newest first. Runs that had nothing to do are left out. */
  async list({ limit = 50 }: { readonly limit?: number | undefined } = {}): Promise<RunSummary[]> {
    return listRuns(this.#project, await this.#unarchived(), {}, limit);
  }

  /** Like `list`, but filtered, and with each run's first error. Rejects if the search is wrong. */
  async search(search: RunSearch): Promise<FoundRun[]> {
    return searchRuns(this.#project, await this.#unarchived(), search);
  }

  /** A run moves from memory to a snapshot to the tables. Reading in that order misses none that ends meanwhile. */
  async #unarchived(): Promise<RunRecord[]> {
    const own = [...this.#active.values()].map(({ run }) => runRecord(run)).filter(({ counts }) => counts.total > 0);
    const live = (await this.#live.list()).map((snapshot) => presentRecord(this.#project, snapshot));
    return [...(await Promise.all(live)), ...own];
  }

  /** On a branch, main's runs are found too. */
  async find(id: string): Promise<RunRecord | undefined> {
    return (await this.#findOwn(id)) ?? this.#openMainRuns()?.find(id);
  }

  #openMainRuns(): Runs | undefined {
    if (this.#project.branch === undefined || this.#closed) return undefined;
    this.#mainRuns ??= new Runs(this.#project.sibling(MAIN), this.#executor, this.#alerts, this.#upkeep);
    return this.#mainRuns;
  }

  async #belongsToMain(id: string): Promise<boolean> {
    return this.#project.branch !== undefined && !(await this.#findOwn(id));
  }

  async #findOwn(id: string): Promise<RunRecord | undefined> {
    const active = this.#active.get(id);
    if (active) return runRecord(active.run);
    if (this.#empty.has(id) || !isRunId(id)) return this.#empty.get(id);
    const snapshot = await this.#live.read(id);
    if (snapshot && !isLost(snapshot)) return snapshot.record;
    const summary = await archivedRun(this.#project, id);
    if (snapshot && !summary?.endedAt) return presentRecord(this.#project, snapshot);
    return summary && { ...summary, steps: await archivedSteps(this.#project, id) };
  }

  async get(id: string): Promise<RunRecord> {
    const record = await this.find(id);
    if (record) return record;
    const recent = (await this.list({ limit: 5 })).map((run) => run.id);
    throw new MedallionError("RUN_NOT_FOUND", `There is no run "${id.slice(0, 100)}". ${suggest(id, recent)}`);
  }

  /** The lines after the one numbered `after`, a few thousand at most. */
  async logs(id: string, after = -1): Promise<LogLine[]> {
    if (!isRunId(id)) await this.get(id);
    if (await this.#belongsToMain(id)) return (await this.#openMainRuns()?.logs(id, after)) ?? [];
    const recent = this.#active.get(id)?.recorder.lines ?? (await this.#live.read(id))?.lines;
    const reachesBack = recent !== undefined && (recent[0]?.sequence ?? 0) <= after + 1;
    const earlier = reachesBack ? [] : await archivedLines(this.#project, id, after);
    if (earlier.length === MOST_LINES) return earlier;
    return [...earlier, ...(recent ?? []).filter(({ sequence }) => sequence > (earlier.at(-1)?.sequence ?? after))];
  }

  /** Asks a run to stop, in whichever process it is. Nothing happens to one that is over. */
  async cancel(id: string): Promise<void> {
    const active = this.#active.get(id);
    if (active) return active.run.cancel();
    if (isOver((await this.get(id)).status)) return;
    if (await this.#belongsToMain(id)) throw new MedallionError("USAGE", `Run ${id} is main's. Cancel it there.`);
    await this.#live.requestCancel(id);
  }

  /** Starts a run with the same options, for only those steps that did not succeed. */
  async retry(id: string, startedBy: string, more: Omit<StartOptions, "startedBy"> = {}): Promise<StartedRun> {
    const { status, options, steps, schedule } = await this.get(id);
    if (!isOver(status))
      throw new MedallionError("USAGE", `Run ${id} is still going. Wait for it, or cancel it first.`);
    if (options.promote !== undefined)
      throw new MedallionError("USAGE", `Run ${id} promoted ${options.promote}, and left nothing to retry.`);
    const succeeded = new Map(
      steps.map((step) => [stepId(step), step.outcome !== "failed" && step.outcome !== "blocked"]),
    );
    // A branch that repeats a run of main's has to see the source's change, or it would have nothing to repeat.
    const wasFetching = (step: StepRecord): boolean =>
      !succeeded.get(stepId(step)) && step.reasons.some(({ kind }) => kind === "source" || kind === "late");
    const observe = (await this.#belongsToMain(id)) ? steps.some(wasFetching) : options.observe;
    // Older records have an empty list for a command with no selection, which `fromScratch` would refuse.
    const select = Array.isArray(options.select) && options.select.length === 0 ? undefined : options.select;
    // `restart` is dropped: the earlier run has discarded the old checkpoints, and the retry resumes from the new ones.
    return this.startRunOrUpkeep(
      { ...options, ...(options.fromScratch && { select }), observe, restart: undefined },
      { ...more, startedBy, schedule, earlier: { id, succeeded } },
    );
  }

  /** Cancels this process's runs, and waits for them. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const { run } of this.#active.values()) run.cancel();
    await Promise.all([...this.#active.values()].map(({ over }) => over));
    await (await this.#reporter)?.close();
    if (this.#mainRuns) await this.#mainRuns.#project.close();
  }
}
