import type { Storage } from "../delta/storage.js";

/** A file in the lake that keeps, for each asset, an answer that took DuckDB to work out. */
export class AnswerStore<Answer extends { readonly hash: string }> {
  readonly #lake: Storage;
  readonly #name: string;
  readonly #unsaved = new Map<string, Answer>();
  #stored: Promise<Map<string, Answer>> | undefined;

  constructor(lake: Storage, name: string) {
    this.#lake = lake;
    this.#name = name;
  }

  /** A file that is absent or damaged costs only time. */
  async #load(): Promise<Map<string, Answer>> {
    try {
      return new Map(JSON.parse((await this.#lake.read(this.#name)) ?? "[]"));
    } catch {
      return new Map();
    }
  }

  /** The stored answer for an asset, if it is to the question with this hash. */
  async find(key: string, hash: string): Promise<Answer | undefined> {
    this.#stored ??= this.#load();
    const stored = (await this.#stored).get(key);
    return stored?.hash === hash ? stored : undefined;
  }

  add(key: string, answer: Answer): void {
    this.#unsaved.set(key, answer);
  }

  /** Stores the new answers. Of two processes one may lose its own, and works them out again. */
  async save(): Promise<void> {
    if (this.#unsaved.size === 0) return;
    const unsaved = [...this.#unsaved];
    this.#unsaved.clear();
    const all = new Map([...(await this.#load()), ...unsaved]);
    await this.#lake.write(this.#name, JSON.stringify([...all])).catch(() => {});
  }
}
