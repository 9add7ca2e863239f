import { WHOLE } from "../plan/ledger.js";
import type { Reason } from "../plan/reasons.js";
import { type Assessment, assess } from "../plan/staleness.js";
import { type Status, statusOf } from "../plan/status.js";
import type { LakeFacts } from "../project/gather-facts.js";
import { type Project, STAGING_FOLDER } from "../project/project.js";
import { sweepScratch } from "../project/scratch.js";
import { tableRows } from "../project/table-scan.js";
import type { Executor } from "../schedule/executor.js";
import { LocalExecutor } from "../schedule/local-executor.js";
import { planScope, prepareScope, resolveScope, type Scope, surveyScope } from "../schedule/planning.js";
import { Run, type RunResult } from "../schedule/run.js";
import type { RunOptions, StatusOptions } from "../schedule/run-options.js";

export interface Plan {
  /** Each after those that it needs. One whose inputs turn out unchanged is skipped. */
  readonly steps: readonly {
    readonly asset: string;
    readonly partition: string | null;
    readonly reasons: readonly Reason[];
  }[];
  /** Assets that may get more steps once the table that supplies their keys has been built. */
  readonly awaitingKeys: readonly string[];
}

export interface StartedRun {
  readonly run: Run;
  /** Never rejects. */
  readonly result: Promise<RunResult>;
}

export interface StartOptions {
  readonly startedBy: string;
  /** Called before the run is planned, so that nothing is missed. */
  readonly onCreated?: (run: Run) => void;
}

/** An open project and its runs: what the CLI, the API and the server all act through. */
export class Workspace {
  readonly project: Project;
  readonly #executor: Executor;
  readonly #active = new Set<StartedRun>();

  constructor(project: Project) {
    this.project = project;
    this.#executor = new LocalExecutor(project);
  }

  async status(options: StatusOptions = {}): Promise<Status> {
    const scope = await resolveScope(this.project, options);
    return this.statusFrom(await surveyScope(this.project, scope), scope);
  }

  async statusFrom(facts: LakeFacts, { selected, options }: Scope, assessments = assess(facts)): Promise<Status> {
    const assets = selected.map(async (asset) => {
      const rows = await tableRows(this.project, this.project.tableOf(asset), facts.assets.get(asset.key)?.ledger);
      return statusOf(assessments.get(asset.key) as Assessment, facts, rows, options.observe !== false);
    });
    return { assets: await Promise.all(assets) };
  }

  async plan(options: RunOptions = {}): Promise<Plan> {
    const scope = await resolveScope(this.project, options);
    const { steps, awaitingKeys } = planScope(await surveyScope(this.project, scope), scope);
    return {
      steps: steps.map(({ asset, partition, reasons }) => ({
        asset,
        partition: partition === WHOLE ? null : partition,
        reasons,
      })),
      awaitingKeys: [...awaitingKeys.keys()],
    };
  }

  /** Resolves once the run is planned, and rejects if the request is wrong. */
  async start(options: RunOptions, { startedBy, onCreated }: StartOptions): Promise<StartedRun> {
    const run = new Run(this.project, this.#executor, await prepareScope(this.project, options), startedBy);
    onCreated?.(run);
    const [plan] = await Promise.all([run.plan(), sweepScratch(this.project.lake.pathOf(STAGING_FOLDER))]);
    const started: StartedRun = { run, result: run.execute(plan).finally(() => this.#active.delete(started)) };
    this.#active.add(started);
    return started;
  }

  /** Cancels the runs that are still going, and waits for them. */
  async close(): Promise<void> {
    for (const { run } of this.#active) run.cancel();
    await Promise.all([...this.#active].map(({ result }) => result));
    await this.#executor.close();
    await this.project.close();
  }
}
