import type { PlannedStep } from "../plan/plan.js";
import type { StepResult } from "../step/step-types.js";
import type { StepProgress } from "./records/run-record.js";

/** A planned step, and how far it has got. */
export interface RunStep {
  readonly planned: PlannedStep;
  attempts: number;
  progress?: StepProgress | undefined;
  startedAt?: number | undefined;
  endedAt?: number | undefined;
  result?: StepResult | undefined;
}

/** Opens when all of some steps have ended. Steps that read the same slice wait at the same gate. */
interface Gate {
  remaining: number;
  /** The first of them that failed or was blocked. */
  firstFailed: RunStep | undefined;
  /** Its waiters run whatever the outcome. */
  onlyOrders?: boolean;
  readonly waiters: RunStep[];
}

export interface Released {
  readonly step: RunStep;
  /** Set if the step cannot run, because this one did not succeed. */
  readonly blockedBy: RunStep | undefined;
}

export function stepId({ asset, partition }: { readonly asset: string; readonly partition: string | null }): string {
  return `${asset}/${partition ?? ""}`;
}

export const hasFailed = ({ result }: RunStep): boolean =>
  result?.outcome === "failed" || result?.outcome === "blocked";

const MOST_LOOKED_AHEAD = 4;

/** Which of a run's steps wait for which. It can grow while the run goes on. */
export class StepGraph {
  readonly steps: RunStep[] = [];
  readonly #byId = new Map<string, RunStep>();
  readonly #gates = new WeakMap<readonly PlannedStep[], Gate>();
  readonly #gatesOf = new Map<RunStep, Gate[]>();
  readonly #feeds = new Map<RunStep, Gate[]>();

  has(planned: PlannedStep): boolean {
    return this.#byId.has(stepId(planned));
  }

  /**
   * Adds a step after those that it needs. It also waits for `follows`, whose failure does not block it. Gives it back if
   * it has nothing to wait for.
   */
  add(planned: PlannedStep, follows?: PlannedStep): Released[] {
    const step: RunStep = { planned, attempts: 0 };
    this.steps.push(step);
    this.#byId.set(stepId(planned), step);
    const gates = planned.needs.map((needs) => this.#gateFor(needs));
    if (follows) gates.push(Object.assign(this.#gateFor([follows]), { onlyOrders: true }));
    this.#gatesOf.set(step, gates);
    for (const gate of gates) gate.waiters.push(step);
    return this.#release(step);
  }

  /** Gives the steps that have nothing left to wait for, now that this one has ended. */
  ended(step: RunStep): Released[] {
    return (this.#feeds.get(step) ?? []).flatMap((gate) => {
      if (hasFailed(step)) gate.firstFailed ??= step;
      return --gate.remaining === 0 ? gate.waiters.flatMap((waiter) => this.#release(waiter)) : [];
    });
  }

  /** A few of the assets whose steps wait for this one. */
  assetsAfter(step: RunStep): string[] {
    const gates = (this.#feeds.get(step) ?? []).slice(0, MOST_LOOKED_AHEAD);
    const assets = gates.flatMap(({ waiters }) =>
      waiters.slice(0, MOST_LOOKED_AHEAD).map(({ planned }) => planned.asset),
    );
    return [...new Set(assets)].slice(0, MOST_LOOKED_AHEAD);
  }

  #gateFor(needs: readonly PlannedStep[]): Gate {
    let gate = this.#gates.get(needs);
    if (gate) return gate;
    const members = needs.flatMap((planned) => this.#byId.get(stepId(planned)) ?? []);
    const unfinished = members.filter((member) => !member.result);
    gate = { remaining: unfinished.length, firstFailed: members.find(hasFailed), waiters: [] };
    for (const member of unfinished) {
      const fed = this.#feeds.get(member) ?? [];
      fed.push(gate);
      this.#feeds.set(member, fed);
    }
    this.#gates.set(needs, gate);
    return gate;
  }

  #release(step: RunStep): Released[] {
    const gates = this.#gatesOf.get(step);
    if (!gates || gates.some((gate) => gate.remaining > 0)) return [];
    this.#gatesOf.delete(step);
    return [{ step, blockedBy: gates.find((gate) => gate.firstFailed && !gate.onlyOrders)?.firstFailed }];
  }
}
