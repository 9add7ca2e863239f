import { MedallionError, messageOf } from "../errors.js";
import { WHOLE } from "../ledger/ledger.js";
import type { Reason } from "../ledger/reason.js";
import type { Edit } from "../plan/edits/table-edit.js";
import { type Assessment, assess } from "../plan/staleness.js";
import { statusOf } from "../plan/status.js";
import type { StoredRows } from "../plan/stored-rows.js";
import { limitsOn } from "../plan/write-limit.js";
import type { LakeFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { renameEdit } from "../project/rename-edits.js";
import { rowsOrProblem } from "../project/table-scan.js";
import { undeclaredTables } from "../project/undeclared-tables.js";
import { Alerts } from "../runs/alerts.js";
import { crossCheckStatuses, plannedCrossChecks } from "../runs/cross-checks/verdicts.js";
import { type Executor, LocalExecutor } from "../runs/executor.js";
import { ChildHooks } from "../runs/hooks/child-hooks.js";
import { gatherScopeFacts, planScope, resolveScope, type Scope } from "../runs/planning.js";
import type { QueueStats } from "../runs/records/run-record.js";
import type { Run, RunEvent } from "../runs/run.js";
import type { RunOptions, StatusOptions } from "../runs/run-options.js";
import { Runs, type StartedRun, type StartOptions } from "../runs/runs.js";
import { type BodyProcess, LocalWorker } from "../runs/workers/local-worker.js";
import { redisUrlOf } from "../runs/workers/queue/broker.js";
import { QueueExecutor } from "../runs/workers/queue/queue-executor.js";
import { Schedules } from "../schedules/schedules.js";
import { type Status, withRename, withRenameSteps } from "./with-renames.js";

/** What `Lake.plan` gives: the work that a run would do now. */
export interface Plan {
  /** Each after those that it needs. One whose inputs turn out unchanged is skipped. */
  readonly steps: readonly {
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
    /** Its key. Null for an unpartitioned asset. */
    readonly partition: string | null;
    /** Why it has to be built. */
    readonly reasons: readonly Reason[];
    /** What it does with the rows that the partition holds. */
    readonly stored: StoredRows;
  }[];
  /** Assets that may get more steps once the table that supplies their keys has been built. */
  readonly awaitingKeys: readonly string[];
  /** The checks across tables that are due, or will be if a step changes one of their tables. Absent if there are none. */
  readonly checks?: readonly string[];
  /** What comes of each edit to a table whose rows cannot be made again. Absent if there is none. */
  readonly edits?: readonly (Edit & {
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
  })[];
  /** The tables on which another writer's settings forbid a planned step, or may. Absent if there is none. */
  readonly writeLimits?: readonly {
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
    /** Which settings, and the way out. */
    readonly message: string;
  }[];
}

export interface WorkspaceOptions {
  /**
   * Where the bodies of this process's own runs are run: in it, in a child process, or by workers alone. By default
   * in it; but with Redis in a child, if the config is a file that one can load.
   */
  readonly work?: BodyProcess | "none" | undefined;
}

const POLL_SCHEDULES_MS = 100;
const WATCH_EVERY_MS = 5000;

/** An open project and its runs: what the CLI, the API and the server all act through. */
export class Workspace {
  readonly project: Project;
  readonly runs: Runs;
  readonly schedules: Schedules;
  readonly #localWorker: LocalWorker | undefined;
  readonly #executor: Executor;
  readonly #alerts: Alerts;
  readonly #hooks: ChildHooks | undefined;
  readonly #timers: NodeJS.Timeout[] = [];
  #watching: Promise<void> | undefined;

  constructor(project: Project, { work }: WorkspaceOptions = {}) {
    const redis = redisUrlOf(project);
    this.project = project;
    // A sibling has the hooks of the project that it came from, and must not close them.
    if (project.isServed && project.file && !project.hooks) {
      this.#hooks = new ChildHooks(project, project.file);
      project.hooks = this.#hooks;
    }
    this.#localWorker = work === "none" ? undefined : new LocalWorker(project, work ?? (redis ? "child" : "here"));
    if (redis) this.#executor = new QueueExecutor(project, redis, this.#localWorker);
    else if (this.#localWorker) this.#executor = new LocalExecutor(this.#localWorker);
    else
      throw new MedallionError(
        "USAGE",
        "--no-worker leaves the steps to workers, which needs Redis. Set REDIS_URL, or leave the flag out.",
      );
    this.#alerts = new Alerts(project);
    this.runs = new Runs(project, this.#executor, this.#alerts, {
      validate: async ({ select }) =>
        void (await (await import("../operations/upkeep/targets.js")).targetsOf(project, select)),
      perform: async (options, context) =>
        (await import("../operations/upkeep/scheduled.js")).runScheduledUpkeep(project, options, context),
    });
    this.schedules = new Schedules(project, this.runs, this.#alerts);
  }

  async status(options: StatusOptions = {}): Promise<Status> {
    const scope = await resolveScope(this.project, options);
    const [status, checks, undeclared] = await Promise.all([
      gatherScopeFacts(this.project, scope).then((facts) => this.statusFrom(facts, scope)),
      crossCheckStatuses(this.project, scope.selected),
      undeclaredTables(this.project),
    ]);
    return { ...status, ...(checks.length > 0 && { checks }), ...(undeclared.length > 0 && { undeclared }) };
  }

  async statusFrom(facts: LakeFacts, { selected, options }: Scope, assessments = assess(facts)): Promise<Status> {
    const assets = selected.map(async (asset) => {
      const state = facts.assets.get(asset.key)?.ledger;
      const { rows, problem } = await rowsOrProblem(this.project, asset, state);
      const status = statusOf(assessments.get(asset.key) as Assessment, facts, rows, options.observe !== false);
      if (problem)
        return { ...status, state: "missing" as const, reasons: [{ kind: "missing" as const, message: problem }] };
      return withRename(status, await renameEdit(this.project, asset, state));
    });
    const { branch } = this.project;
    return { ...(branch !== undefined && { branch }), assets: await Promise.all(assets) };
  }

  async plan(options: RunOptions = {}): Promise<Plan> {
    const scope = await resolveScope(this.project, options);
    const facts = await gatherScopeFacts(this.project, scope);
    const plan = planScope(facts, scope);
    const writeLimits = limitsOn(facts, plan.steps);
    const { steps, awaitingKeys, edits } = await withRenameSteps(this.project, scope, plan);
    const checks = await plannedCrossChecks(this.project, scope.assets, new Set(steps.map(({ asset }) => asset)));
    return {
      steps: steps.map(({ asset, partition, reasons, stored }) => ({
        asset,
        partition: partition === WHOLE ? null : partition,
        reasons,
        stored,
      })),
      awaitingKeys: [...awaitingKeys.keys()],
      ...(checks.length > 0 && { checks }),
      ...(edits.size > 0 && { edits: [...edits].map(([asset, edit]) => ({ asset, ...edit })) }),
      ...(writeLimits.length > 0 && { writeLimits }),
    };
  }

  /** Resolves once the run is planned, and rejects if the request is wrong. */
  start(options: RunOptions, how: StartOptions): Promise<StartedRun> {
    return this.runs.start(options, how);
  }

  /** Listens to this process's runs. Gives the function that stops listening. */
  onRunEvent(listener: (run: Run, event: RunEvent) => void): () => void {
    return this.runs.listen(listener);
  }

  queueStats(): Promise<QueueStats> {
    return this.#executor.stats();
  }

  /** What a server does by itself: fires schedules, and watches for late assets and for runs whose process has died. */
  async startServices(): Promise<void> {
    if (this.#timers.length > 0) return;
    // Start the child process now, before anyone can edit the code that it has to load.
    this.#localWorker?.runner.warmUp().catch(() => {});
    this.#hooks?.warmUp();
    await Promise.all([this.#executor.connect(), this.schedules.validate()]);
    const watch = (): void => {
      this.#watching ??= Promise.all([this.runs.closeLostRuns(), this.#alerts.lookForLateAssets()])
        .then(
          () => {},
          (error: unknown) => process.emitWarning(messageOf(error)),
        )
        .finally(() => {
          this.#watching = undefined;
        });
    };
    this.#timers.push(
      setInterval(() => this.schedules.poll(), POLL_SCHEDULES_MS),
      setInterval(watch, WATCH_EVERY_MS),
    );
    watch();
  }

  /** Starts nothing more by itself. Runs that are going on are left to end. */
  stopServices(): void {
    for (const timer of this.#timers.splice(0)) clearInterval(timer);
  }

  /** Cancels the runs that are still going, and waits for them. */
  async close(): Promise<void> {
    this.stopServices();
    await Promise.all([this.schedules.stop(), this.runs.close(), this.#watching]);
    await Promise.all([this.#executor.close(), this.#localWorker?.runner.close(), this.#hooks?.close()]);
    await this.project.close();
  }
}
