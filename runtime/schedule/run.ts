import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { readsSelf } from "../build/asset-sql.js";
import { stepResult } from "../build/step.js";
import type { StepResult } from "../build/step-types.js";
import { quarantineKey } from "../define/asset.js";
import type { LogLevel } from "../define/body.js";
import { keySupplier } from "../define/partitions.js";
import { rollQuarantineForward } from "../delta/quarantine-table.js";
import { type ErrorCode, MedallionError, toMedallionError } from "../errors.js";
import { WHOLE } from "../plan/ledger.js";
import type { StepPlan } from "../plan/plan.js";
import type { Project } from "../project/project.js";
import type { Executor } from "./executor.js";
import { History } from "./history.js";
import { planScope, type Scope, surveyScope } from "./planning.js";
import type { RunOptions } from "./run-options.js";
import { hasFailed, type Released, type RunStep, StepGraph } from "./step-graph.js";

export interface RunResult {
  readonly id: string;
  readonly status: "succeeded" | "failed" | "cancelled";
  /** One for each planned partition; none if all was current. */
  readonly steps: readonly StepResult[];
  /** Why the run as a whole failed, where no step says. */
  readonly error?: { readonly code: ErrorCode; readonly message: string } | undefined;
}

export interface LogLine {
  readonly asset: string | null;
  readonly partition: string | null;
  readonly time: number;
  readonly level: LogLevel;
  readonly message: string;
}

export type RunEvent =
  /** The plan was made, or grew. */
  | { readonly type: "planned" }
  | { readonly type: "started"; readonly step: RunStep }
  | { readonly type: "ended"; readonly step: RunStep; readonly result: StepResult }
  | ({ readonly type: "log" } & LogLine)
  | { readonly type: "finished" };

let lastStart = 0;

/** As `20240131T050000123-9f3a1c`. Within one process no two have the same time, so they sort in the order made. */
function newRunId(): string {
  lastStart = Math.max(Date.now(), lastStart + 1);
  return `${new Date(lastStart).toISOString().replace(/[-:.Z]/g, "")}-${randomBytes(3).toString("hex")}`;
}

/** Drives one plan: starts each step when its own inputs are ready, and blocks only what a failure feeds. */
export class Run {
  readonly id = newRunId();
  readonly startedAt = Date.now();
  readonly startedBy: string;
  status: "running" | RunResult["status"] = "running";
  endedAt: number | undefined;
  error: RunResult["error"];
  readonly #project: Project;
  readonly #executor: Executor;
  readonly #scope: Scope;
  readonly #graph = new StepGraph();
  readonly #controller = new AbortController();
  readonly #listeners = new Set<(event: RunEvent) => void>();
  /** For each asset, how many of its steps have not ended. */
  readonly #unfinished = new Map<string, number>();
  /** Steps that read `self` go one after another, in the order of their keys. */
  readonly #lastOfAsset = new Map<string, Promise<void>>();
  #wake: () => void = () => {};

  constructor(project: Project, executor: Executor, scope: Scope, startedBy: string) {
    this.#project = project;
    this.#executor = executor;
    this.#scope = scope;
    this.startedBy = startedBy;
    setMaxListeners(0, this.#controller.signal);
  }

  get options(): RunOptions {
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

  /** Throws if the request is wrong, before anything has been built. */
  async plan(settled?: ReadonlySet<string>): Promise<StepPlan> {
    const facts = await surveyScope(this.#project, this.#scope, this.#controller.signal);
    // A crash may have left a quarantine one commit behind, and no step need come to catch it up.
    for (const { asset, ledger } of facts.assets.values()) {
      await rollQuarantineForward(this.#project.table(quarantineKey(asset)), ledger, asset.key);
    }
    return planScope(facts, this.#scope, settled);
  }

  async execute(plan: StepPlan): Promise<RunResult> {
    const history = new History(this.#project, this);
    this.listen((event) => history.record(event));
    try {
      await this.#drive(plan);
    } catch (error) {
      const { code, message } = toMedallionError(error, "INTERNAL");
      this.error = { code, message };
    }
    await this.#until(() => [...this.#unfinished.values()].every((count) => count === 0));
    const failed = this.error !== undefined || this.steps.some(hasFailed);
    const status = !failed ? "succeeded" : this.#controller.signal.aborted ? "cancelled" : "failed";
    [this.status, this.endedAt] = [status, Date.now()];
    await history.finish();
    await this.#project.settle();
    this.#emit({ type: "finished" });
    return {
      id: this.id,
      status,
      steps: this.steps.map(({ result }) => result as StepResult),
      ...(this.error && { error: this.error }),
    };
  }

  /** Hands out the plan. Assets whose keys come from a table are planned again once that table has been built. */
  async #drive(first: StepPlan): Promise<void> {
    const settled = new Set<string>();
    const abandoned = new Set<string>();
    for (let plan = first; ; plan = await this.plan(settled)) {
      const released: Released[] = [];
      for (const planned of plan.steps) {
        if (plan.awaitingKeys.has(planned.asset) || this.#graph.has(planned)) continue;
        this.#unfinished.set(planned.asset, (this.#unfinished.get(planned.asset) ?? 0) + 1);
        released.push(...this.#graph.add(planned));
      }
      this.#emit({ type: "planned" });
      this.#dispatch(released, abandoned);

      const awaited = [...new Set([...plan.awaitingKeys.values()].flatMap((keys) => [...keys]))].filter(
        (key) => !plan.awaitingKeys.has(key),
      );
      if (awaited.length === 0) return;
      await this.#until(() => awaited.some((key) => !this.#unfinished.get(key)));
      for (const key of awaited.filter((each) => !this.#unfinished.get(each))) {
        settled.add(key);
        if (!this.steps.some((step) => step.planned.asset === key && hasFailed(step))) continue;
        for (const asset of this.#scope.assets) if (keySupplier(asset)?.key === key) abandoned.add(asset.key);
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

  /** `abandoned` names assets whose keys could not be brought up to date. */
  #dispatch(released: Released[], abandoned: ReadonlySet<string>): void {
    for (const { step, blockedBy } of released) {
      if (blockedBy || abandoned.has(step.planned.asset) || this.#controller.signal.aborted) {
        for (const next of this.#end(step, stepResult(step.planned, { outcome: "blocked", rows: 0, quarantined: 0 })))
          released.push(next);
        continue;
      }
      const asset = this.#scope.graph.get(step.planned.asset);
      const start = async (): Promise<void> => this.#dispatch(this.#end(step, await this.#execute(step)), abandoned);
      if (readsSelf(asset))
        this.#lastOfAsset.set(asset.key, (this.#lastOfAsset.get(asset.key) ?? Promise.resolve()).then(start));
      else void start();
    }
  }

  #execute(step: RunStep): Promise<StepResult> {
    const { asset, partition, force, fromScratch, entryVersion } = step.planned;
    const { graph, now, params, options } = this.#scope;
    const request = {
      run: this.id,
      now,
      asset,
      partition,
      force,
      fromScratch,
      entryVersion,
      params: params[asset] ?? {},
      observe: options.observe !== false,
    };
    return this.#executor.execute(graph.get(asset), request, {
      signal: this.#controller.signal,
      started: () => {
        step.startedAt = Date.now();
        this.#emit({ type: "started", step });
      },
      log: (level, message) =>
        this.#emit({
          type: "log",
          asset,
          partition: partition === WHOLE ? null : partition,
          time: Date.now(),
          level,
          message,
        }),
    });
  }

  #end(step: RunStep, result: StepResult): Released[] {
    [step.result, step.endedAt] = [result, Date.now()];
    this.#emit({ type: "ended", step, result });
    const left = (this.#unfinished.get(result.asset) as number) - 1;
    this.#unfinished.set(result.asset, left);
    if (left === 0) this.#wake();
    return this.#graph.ended(step);
  }
}
