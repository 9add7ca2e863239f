import { setMaxListeners } from "node:events";
import { isOutput } from "../define/asset.js";
import type { LogLevel } from "../define/body.js";
import { keyAssetOf } from "../define/partitions.js";
import { redact, redactor } from "../define/secrets.js";
import { catchUpQuarantine } from "../delta/commit-loop.js";
import { MedallionError, toMedallionError } from "../errors.js";
import { WHOLE } from "../ledger/ledger.js";
import type { PlannedStep, StepPlan } from "../plan/plan.js";
import { sourceWarnings } from "../plan/source-warnings.js";
import { NOT_ON_A_BRANCH } from "../plan/status.js";
import { recordBranch } from "../project/branch-place.js";
import type { Project } from "../project/project.js";
import { renameAssets } from "../project/rename-assets.js";
import { discardedBy } from "../project/rename-edits.js";
import { readsSelf } from "../step/asset-sql.js";
import { catchUpWithMain } from "../step/catch-up.js";
import { blockedResult, failedResult } from "../step/step-result.js";
import type { StepResult } from "../step/step-types.js";
import { runCrossChecks } from "./cross-checks/evaluate.js";
import type { CrossCheckStatus } from "./cross-checks/verdicts.js";
import type { Channel, Executor } from "./executor.js";
import { finishKeptEdits, gatherScopeFacts, planScope, type Scope } from "./planning.js";
import type { LogLine, RunError, RunStatus } from "./records/run-record.js";
import { newRunId } from "./run-id.js";
import type { RecordedOptions } from "./run-options.js";
import { runStepWithRetries } from "./step-driver.js";
import { hasFailed, type Released, type RunStep, StepGraph, stepId } from "./step-graph.js";

/** What `Lake.materialize` gives. */
export interface RunResult {
  /** The run's id, for its record and its log. */
  readonly id: string;
  /** How it ended. */
  readonly status: "succeeded" | "failed" | "cancelled";
  /** One for each planned partition; none if all was current. */
  readonly steps: readonly StepResult[];
  /** The checks across tables that it ran. They have no bearing on `status`. Absent if there are none. */
  readonly checks?: readonly CrossCheckStatus[] | undefined;
  /** Why the run as a whole failed, where no step says. */
  readonly error?: RunError | undefined;
}

export type RunEvent =
  /** `planned`: the plan was made, or grew. `waiting`: the reason for waiting came, or went. */
  | { readonly type: "planned" | "waiting" | "finished" }
  | { readonly type: "started" | "progress"; readonly step: RunStep }
  | { readonly type: "ended"; readonly step: RunStep; readonly result: StepResult }
  | ({ readonly type: "log" } & LogLine);

export interface WorkContext {
  readonly signal: AbortSignal;
  log(level: LogLevel, message: string): void;
}

export interface RunOrigin {
  /** What the run does in place of a plan. */
  readonly work?: ((context: WorkContext) => Promise<void>) | undefined;
  readonly startedBy: string;
  /** The schedule that it runs for, where `startedBy` does not say. */
  readonly schedule?: string | undefined;
  /** Where the id has to be on record before the run exists. */
  readonly id?: string | undefined;
  /** For a retry: the earlier run, and whether each of its steps succeeded, by `stepId`. */
  readonly earlier?: { readonly id: string; readonly succeeded: Map<string, boolean> } | undefined;
}

const LONGEST_LOG_LINE = 16_000;

/** Drives one plan: starts each step when its own inputs are ready, and blocks only what a failure feeds. */
export class Run {
  readonly id: string;
  readonly startedAt = Date.now();
  readonly startedBy: string;
  readonly schedule: string | undefined;
  readonly retryOf: string | undefined;
  status: RunStatus = "queued";
  endedAt: number | undefined;
  error: RunError | undefined;
  waiting: string | undefined;
  checks: readonly CrossCheckStatus[] = [];
  readonly #project: Project;
  readonly #scope: Scope;
  readonly #earlier: RunOrigin["earlier"];
  readonly #work: RunOrigin["work"];
  readonly #graph = new StepGraph();
  readonly #controller = new AbortController();
  readonly #listeners = new Set<(event: RunEvent) => void>();
  /** For each asset, how many of its steps have not ended. One that has none is left out. */
  readonly #unfinished = new Map<string, number>();
  /** Steps that read `self` go one after another, in the order of their keys. */
  readonly #lastOfAsset = new Map<string, PlannedStep>();
  /** Assets whose keys could not be brought up to date. */
  readonly #abandoned = new Set<string>();
  #channel: Channel | undefined;
  #lines = 0;
  #wake: () => void = () => {};
  #finishKeptEdits: (() => Promise<void>) | undefined;

  constructor(project: Project, scope: Scope, { startedBy, schedule, id = newRunId(), earlier, work }: RunOrigin) {
    this.id = id;
    this.startedBy = startedBy;
    this.schedule = schedule;
    this.retryOf = earlier?.id;
    this.#project = project;
    this.#scope = scope;
    this.#earlier = earlier;
    this.#work = work;
    setMaxListeners(0, this.#controller.signal);
  }

  get options(): RecordedOptions {
    return this.#scope.options;
  }

  get steps(): readonly RunStep[] {
    return this.#graph.steps;
  }

  /** Gives the function that stops listening. */
  listen(listener: (event: RunEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  cancel(): void {
    this.#controller.abort(new MedallionError("CANCELLED", "the run was cancelled."));
  }

  #emit(event: RunEvent): void {
    for (const listener of this.#listeners) listener(event);
  }

  #log(step: Pick<PlannedStep, "asset" | "partition"> | undefined, level: LogLevel, text: string): void {
    // A body that ignored its signal may still log after the run has ended.
    if (this.endedAt !== undefined) return;
    const message = redact(text).slice(0, LONGEST_LOG_LINE);
    const place = { asset: step?.asset ?? null, partition: step?.partition || null };
    this.#emit({ type: "log", sequence: this.#lines++, time: new Date().toISOString(), ...place, level, message });
  }

  #setWaiting(reason: string | undefined): void {
    if (reason === this.waiting) return;
    this.waiting = reason;
    if (reason) this.#log(undefined, "warn", `waiting: ${reason}`);
    this.#emit({ type: "waiting" });
  }

  /** Throws if the request is wrong, before anything has been built. */
  async plan(settled?: ReadonlySet<string>): Promise<StepPlan> {
    if (this.#work) return { steps: [], awaitingKeys: new Map(), edits: new Map() };
    if (!settled) await renameAssets(this.#project, this.#scope.assets, discardedBy(this.#scope));
    if (this.#project.branch !== undefined && !settled) {
      const { assets, params, now } = this.#scope;
      await recordBranch(this.#project.writeRoot);
      await catchUpWithMain(this.#project, assets, params, now);
    }
    const facts = await gatherScopeFacts(this.#project, this.#scope, this.#controller.signal);
    // A crash may have left a quarantine one commit behind, and no step need come to catch it up.
    for (const { asset, ledger } of facts.assets.values()) {
      if (this.#project.isFromMain(asset.key, ledger)) continue;
      await catchUpQuarantine(this.#project.table(asset.key), ledger);
    }
    const plan = planScope(facts, this.#scope, settled);
    this.#finishKeptEdits = () => finishKeptEdits(this.#project, this.#scope, facts, plan, this.id);
    if (!settled) {
      for (const [asset, own] of facts.assets)
        for (const warning of sourceWarnings(own)) this.#log({ asset, partition: WHOLE }, "warn", warning);
      for (const { key } of this.#project.branch === undefined ? [] : this.#scope.selected.filter(isOutput))
        this.#log({ asset: key, partition: WHOLE }, "info", NOT_ON_A_BRANCH);
    }
    // A run that was cut short may not have heard of its last commits. Forcing those again would append their rows twice.
    for (const step of plan.steps) {
      const builder = facts.assets.get(step.asset)?.ledger?.partitions.get(step.partition)?.entry?.run;
      if (builder === this.#earlier?.id) this.#earlier?.succeeded.set(stepId(step), true);
    }
    return plan;
  }

  /** Never rejects. `record` is awaited once the outcome is known, and before anyone is told that the run is over. */
  async execute(plan: StepPlan, executor: Executor, record: (result: RunResult) => Promise<void>): Promise<RunResult> {
    const fail = (error: unknown): void => {
      const { code, message } = toMedallionError(error, "INTERNAL");
      this.error ??= { code, message: redact(message) };
    };
    await (this.#work ? this.#perform(this.#work) : this.#dispatchPlan(plan, executor)).catch(fail);
    await this.#until(() => this.#unfinished.size === 0);
    if (!this.#controller.signal.aborted) await this.#finishKeptEdits?.().catch(fail);
    await this.#channel?.close();
    if (!this.#controller.signal.aborted && !this.#work) await this.#checkAcrossTables().catch(fail);
    const failed = this.error !== undefined || this.steps.some(hasFailed);
    const status = !failed ? "succeeded" : this.#controller.signal.aborted ? "cancelled" : "failed";
    this.status = status;
    this.endedAt = Date.now();
    this.waiting = undefined;
    const steps = this.steps.map(({ result }) => result as StepResult);
    const result: RunResult = {
      id: this.id,
      status,
      steps,
      ...(this.checks.length > 0 && { checks: this.checks }),
      ...(this.error && { error: this.error }),
    };
    await record(result);
    this.#emit({ type: "finished" });
    return result;
  }

  get #context(): WorkContext {
    return { signal: this.#controller.signal, log: (level, text) => this.#log(undefined, level, text) };
  }

  async #checkAcrossTables(): Promise<void> {
    this.checks = await runCrossChecks(this.#project, this.#scope.assets, this.id, this.#context);
  }

  async #perform(work: NonNullable<RunOrigin["work"]>): Promise<void> {
    this.status = "running";
    this.#emit({ type: "planned" });
    return work(this.#context);
  }

  /** A retry leaves out what succeeded; and what the earlier run never planned, unless it was still waiting for keys. */
  #isWanted(planned: PlannedStep, first: StepPlan): boolean {
    if (!this.#earlier) return true;
    const succeeded = this.#earlier.succeeded.get(stepId(planned));
    return succeeded === undefined ? first.awaitingKeys.has(planned.asset) : !succeeded;
  }

  /** Dispatches the plan's steps. Assets whose keys come from a table are planned again once that table has been built. */
  async #dispatchPlan(first: StepPlan, executor: Executor): Promise<void> {
    const settled = new Set<string>();
    for (let plan = first; ; plan = await this.plan(settled)) {
      const released: Released[] = [];
      const hide = redactor();
      for (const planned of plan.steps) {
        if (plan.awaitingKeys.has(planned.asset) || this.#graph.has(planned) || !this.#isWanted(planned, first))
          continue;
        this.#unfinished.set(planned.asset, (this.#unfinished.get(planned.asset) ?? 0) + 1);
        const reasons = planned.reasons.map((reason) => ({ ...reason, message: hide(reason.message) }));
        released.push(...this.#graph.add({ ...planned, reasons }, this.#lastOfAsset.get(planned.asset)));
        if (readsSelf(this.#scope.graph.get(planned.asset))) this.#lastOfAsset.set(planned.asset, planned);
      }
      this.#emit({ type: "planned" });
      try {
        const handle = {
          id: this.id,
          signal: this.#controller.signal,
          waiting: (reason?: string) => this.#setWaiting(reason),
        };
        if (released.length > 0) this.#channel ??= await executor.open(handle);
      } finally {
        this.#dispatch(released);
      }

      const keyAssets = new Set([...plan.awaitingKeys.values()].flatMap((keys) => [...keys]));
      const awaited = [...keyAssets].filter((key) => !plan.awaitingKeys.has(key));
      if (awaited.length === 0) return;
      await this.#until(() => awaited.some((key) => !this.#unfinished.get(key)));
      for (const key of awaited.filter((each) => !this.#unfinished.get(each))) {
        settled.add(key);
        if (!this.steps.some((step) => step.planned.asset === key && hasFailed(step))) continue;
        // Their dependants are blocked too. They would read the unknown keys as no keys, and publish empty totals.
        const keyed = this.#scope.assets.filter((asset) => keyAssetOf(asset)?.key === key);
        for (const asset of this.#scope.graph.withDownstream(keyed)) this.#abandoned.add(asset.key);
      }
    }
  }

  async #until(condition: () => boolean): Promise<void> {
    while (!condition()) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  #dispatch(released: Released[]): void {
    const channel = this.#channel;
    for (const { step, blockedBy } of released) {
      if (!channel || blockedBy || this.#abandoned.has(step.planned.asset) || this.#controller.signal.aborted) {
        for (const next of this.#end(step, blockedResult(step.planned))) released.push(next);
        continue;
      }
      void this.#execute(step, channel).then((result) => this.#dispatch(this.#end(step, result)));
    }
  }

  #execute(step: RunStep, channel: Channel): Promise<StepResult> {
    return runStepWithRetries(step, {
      project: this.#project,
      scope: this.#scope,
      run: this.id,
      next: this.#graph.assetsAfter(step),
      channel,
      signal: this.#controller.signal,
      started: () => {
        this.status = "running";
        this.#emit({ type: "started", step });
      },
      progressed: () => !step.result && this.#emit({ type: "progress", step }),
      log: (level, message) => this.#log(step.planned, level, message),
    }).catch((error: unknown) => failedResult(step.planned, error));
  }

  #end(step: RunStep, result: StepResult): Released[] {
    step.result = result;
    step.endedAt = Date.now();
    this.#emit({ type: "ended", step, result });
    const left = (this.#unfinished.get(result.asset) as number) - 1;
    this.#unfinished.set(result.asset, left);
    if (left === 0) {
      this.#unfinished.delete(result.asset);
      this.#wake();
      // Its summary is written while the next steps work, rather than with all the others at the end.
      setImmediate(() => void this.#project.table(result.asset).settle());
    }
    return this.#graph.ended(step);
  }
}
