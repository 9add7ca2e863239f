import { once, type Release, Slots } from "./slots.js";

export interface Claim {
  readonly name: string;
  /** How many may hold it at once. */
  readonly limit: number;
  readonly run: string;
}

/** Named limits on how much happens at once: within a process, or across all the workers of one Redis. */
export interface Leases {
  /** Calls `waiting` if it cannot be had at once. Rejects if the signal fires first. */
  take(claim: Claim, signal: AbortSignal, waiting: () => void): Promise<Release>;
}

export class LocalLeases implements Leases {
  readonly #slots = new Map<string, Slots>();

  async take({ name, limit, run }: Claim, signal: AbortSignal, waiting: () => void): Promise<Release> {
    const slots = this.#slots.get(name) ?? new Slots(limit);
    this.#slots.set(name, slots);
    const immediate = slots.tryTake();
    if (!immediate) waiting();
    const release = immediate ?? (await slots.take(run, signal));
    return once(() => {
      release();
      if (slots.held === 0) this.#slots.delete(name);
    });
  }
}
