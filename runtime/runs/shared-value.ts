import { expectKnownFormat, FORMAT } from "../delta/ledger-format.js";
import type { Storage } from "../delta/storage.js";

const KEPT = 20;
const nameOf = (number: number): string => `${String(number).padStart(12, "0")}.json`;

/**
 * One small value in the lake, that any number of processes may change. Each change is a new, numbered file that only
 * one of them can create, as in a Delta log. Schedules and alerts keep their state here, so it outlives Redis.
 */
export class SharedValue<Value> {
  readonly #folder: Storage;

  constructor(folder: Storage) {
    this.#folder = folder;
  }

  async #numbers(): Promise<number[]> {
    const names = (await this.#folder.list("")).filter((name) => /^\d{12}\.json$/.test(name));
    return names.map((name) => Number.parseInt(name, 10)).sort((a, b) => b - a);
  }

  async #latest(): Promise<{ numbers: number[]; value: Value | undefined }> {
    const numbers = await this.#numbers();
    for (const number of numbers) {
      // A machine that lost power can leave an empty file.
      const text = await this.#folder.read(nameOf(number));
      if (!text) continue;
      const { format, value } = JSON.parse(text) as { format: number; value: Value };
      expectKnownFormat(format, this.#folder.location);
      return { numbers, value };
    }
    return { numbers, value: undefined };
  }

  async read(): Promise<Value | undefined> {
    return (await this.#latest()).value;
  }

  /** `change` is asked again if another process came first, and gives undefined for no change. Gives what was stored. */
  async update(
    change: (value: Value | undefined) => Value | undefined | Promise<Value | undefined>,
  ): Promise<Value | undefined> {
    for (;;) {
      const { numbers, value: before } = await this.#latest();
      const value = await change(before);
      if (value === undefined) return undefined;
      const number = (numbers[0] ?? -1) + 1;
      if (!(await this.#folder.create(nameOf(number), JSON.stringify({ format: FORMAT, value })))) continue;
      // A process that was frozen may have filled a number that was used, and removed, long ago.
      if (((await this.#numbers())[0] ?? number) >= number + KEPT) continue;
      await Promise.all(numbers.slice(KEPT).map((old) => this.#folder.remove(nameOf(old))));
      return value;
    }
  }
}
