export type Release = () => void;

/** Makes a release that may be called any number of times. */
export function once(release: Release): Release {
  let held = true;
  return () => {
    if (held) release();
    held = false;
  };
}

/** Lets a number of holders in at a time. Lines take turns, so that a long one cannot starve a short one. */
export class Slots {
  readonly #size: number;
  #held = 0;
  readonly #lines = new Map<string, Set<() => void>>();
  readonly #watches = new WeakMap<AbortSignal, Set<() => void>>();

  constructor(size: number) {
    this.#size = size;
  }

  get held(): number {
    return this.#held;
  }

  tryTake(): Release | undefined {
    if (this.#held >= this.#size) return undefined;
    this.#held++;
    return once(() => this.#handOn());
  }

  /** Rejects with the signal's reason if that fires first. */
  async take(line: string, signal: AbortSignal): Promise<Release> {
    signal.throwIfAborted();
    return (
      this.tryTake() ??
      new Promise((resolve, reject) => {
        const waiters = this.#lines.get(line) ?? new Set();
        const watch = this.#watch(signal);
        const admit = (): void => {
          watch.delete(leave);
          resolve(once(() => this.#handOn()));
        };
        const leave = (): void => {
          waiters.delete(admit);
          if (waiters.size === 0) this.#lines.delete(line);
          reject(signal.reason);
        };
        watch.add(leave);
        this.#lines.set(line, waiters.add(admit));
      })
    );
  }

  /** One listener for a signal, however many wait on it: adding each by itself takes quadratic time. */
  #watch(signal: AbortSignal): Set<() => void> {
    const known = this.#watches.get(signal);
    if (known) return known;
    const watch = new Set<() => void>();
    this.#watches.set(signal, watch);
    signal.addEventListener("abort", () => {
      for (const leave of watch) leave();
    });
    return watch;
  }

  #handOn(): void {
    const [next] = this.#lines;
    if (!next) {
      this.#held--;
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
