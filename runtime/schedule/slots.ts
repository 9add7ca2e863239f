/** Lets a number of holders in at a time. Lines take turns, so that a long one cannot starve a short one. */
export class Slots {
  #free: number;
  readonly #lines = new Map<string, Set<() => void>>();

  constructor(size: number) {
    this.#free = size;
  }

  /** Resolves to the function that gives the slot back. It may be called more than once. */
  async take(line: string): Promise<() => void> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((admit) => this.#lines.set(line, (this.#lines.get(line) ?? new Set()).add(admit)));
    let held = true;
    return () => {
      if (held) this.#handOn();
      held = false;
    };
  }

  #handOn(): void {
    const [next] = this.#lines;
    if (!next) {
      this.#free++;
      return;
    }
    const [line, waiters] = next;
    const [admit] = waiters as Set<() => void> & [() => void];
    waiters.delete(admit);
    this.#lines.delete(line);
    if (waiters.size > 0) this.#lines.set(line, waiters);
    admit();
  }
}
