import type { Log } from "../define/body.js";

const MOST_NAMED = 20;
const LONGEST_NAME = 80;

/** The fields that a bronze body gave and its asset does not declare. A service may add one on any day. */
export class UndeclaredFields {
  readonly #paths = new Set<string>();
  #hasMore = false;

  readonly add = (path: string): void => {
    if (this.#paths.size < MOST_NAMED) this.#paths.add(path);
    else this.#hasMore ||= !this.#paths.has(path);
  };

  warn(log: Log): void {
    if (this.#paths.size === 0) return;
    const names = [...this.#paths].map((path) => JSON.stringify(path.slice(0, LONGEST_NAME))).join(", ");
    log.warn(
      `left out what the body gives and columns does not declare: ${names}${this.#hasMore ? " and more" : ""}. To keep a field, declare it as nullable.`,
    );
  }
}
