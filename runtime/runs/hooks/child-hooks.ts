import { isAsset, isObserved } from "../../define/asset.js";
import { isConstantDefault } from "../../define/columns.js";
import { Graph } from "../../define/graph.js";
import { untilAborted } from "../../project/abort.js";
import type { HookCall, Hooks } from "../../project/hooks.js";
import type { Project } from "../../project/project.js";
import { HookProcess, type Outcome } from "./hook-process.js";

/** Code that stalls every new process must not have them started without end. */
const MOST_MOVES = 20;

function hasHooks({ config, suppliers }: Project): boolean {
  const { assets } = new Graph((config.assets as readonly unknown[]).filter(isAsset));
  const defaults = assets.flatMap(({ params }) => Object.values(params).flatMap((spec) => spec.default ?? []));
  if (config.alerts?.onAlert || suppliers.length > 0) return true;
  return assets.some(isObserved) || !defaults.every(isConstantDefault);
}

/** Calls hooks in one shared child process. When one hook stalls or ends it, the others are called again in a new one. */
export class ChildHooks implements Hooks {
  readonly #project: Project;
  readonly #file: string;
  readonly #processes = new Set<HookProcess>();
  #shared: HookProcess | undefined;
  #lastAlone: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(project: Project, file: string) {
    this.#project = project;
    this.#file = file;
  }

  #start(): HookProcess {
    if (this.#closed) throw new Error("the server is stopping");
    const child = new HookProcess(this.#project, this.#file);
    this.#processes.add(child);
    void child.exited.then(() => this.#processes.delete(child));
    return child;
  }

  #sharedProcess(): HookProcess {
    if (!this.#shared?.takesCalls) this.#shared = this.#start();
    return this.#shared;
  }

  warmUp(): void {
    if (hasHooks(this.#project)) this.#sharedProcess();
  }

  /** After a crash the calls are made one at a time, so that the next crash has one possible cause. */
  #callInTurn(call: HookCall, limitMs: number): Promise<Outcome> {
    const outcome = this.#lastAlone.then(() => this.#sharedProcess().call(call, limitMs));
    this.#lastAlone = outcome.catch(() => {});
    return outcome;
  }

  async call(call: HookCall, limitMs: number, signal?: AbortSignal): Promise<unknown> {
    for (let moves = 0, inTurn = false; moves <= MOST_MOVES; moves++) {
      signal?.throwIfAborted();
      const calling: Promise<Outcome> = inTurn
        ? this.#callInTurn(call, limitMs)
        : this.#sharedProcess().call(call, limitMs);
      const outcome = await (signal ? untilAborted(calling, signal) : calling);
      if ("value" in outcome) return outcome.value;
      if ("error" in outcome) throw new Error(outcome.error);
      inTurn ||= outcome.lost === "crashed";
    }
    throw new Error("other code of the project keeps stalling or ending its process");
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#processes].map((child) => child.close()));
  }
}
