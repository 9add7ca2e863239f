import { BATCH_ROWS } from "./dialect.js";

/** Turns a driver's events into batches, and pauses it while a full one waits. */
export class RowQueue {
  readonly #flow: { pause(): void; resume(): void };
  #rows: unknown[][] = [];
  #paused = false;
  #ended = false;
  #failure: { readonly error: unknown } | undefined;
  #wake = (): void => {};

  constructor(flow: { pause(): void; resume(): void }) {
    this.#flow = flow;
  }

  add(row: unknown[]): void {
    if (this.#rows.push(row) < BATCH_ROWS || this.#paused) return;
    this.#paused = true;
    this.#flow.pause();
    this.#wake();
  }

  /** Drivers end a query that failed too, so an end alone is no success. */
  end(): void {
    this.#ended = true;
    this.#wake();
  }

  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#wake();
  }

  async *batches(): AsyncGenerator<unknown[][]> {
    for (;;) {
      if (!this.#failure && !this.#ended && !this.#paused) {
        await new Promise<void>((wake) => {
          this.#wake = wake;
        });
      }
      if (this.#failure) throw this.#failure.error;
      const batch = this.#rows;
      const isLast = this.#ended;
      const wasPaused = this.#paused;
      this.#rows = [];
      this.#paused = false;
      if (wasPaused) this.#flow.resume();
      yield batch;
      if (isLast) return;
    }
  }
}
