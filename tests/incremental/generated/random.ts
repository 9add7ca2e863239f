import { createHash } from "node:crypto";

/** Choices that follow from a name, such as "lake 7", so that each part of a history can be drawn again alone. */
export class Random {
  #name;
  #blocks = 0;
  #bytes: number[] = [];

  constructor(name) {
    this.#name = name;
  }

  /** A whole number from 0 to just under `limit`. */
  below(limit) {
    if (this.#bytes.length === 0)
      this.#bytes = [
        ...createHash("sha512")
          .update(`${this.#name} ${this.#blocks++}`)
          .digest(),
      ];
    const [high, low] = this.#bytes.splice(0, 2);
    return (high * 256 + low) % limit;
  }

  between(least, most) {
    return least + this.below(most - least + 1);
  }

  chance(percent) {
    return this.below(100) < percent;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** One of an object's keys, each as often as its value says. */
  weighted(weights: Record<string, number>) {
    return this.pick(Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name)));
  }

  /** Up to `count` different ones, in any order. */
  some(choices, count) {
    const left = [...choices];
    return Array.from({ length: Math.min(count, left.length) }, () => left.splice(this.below(left.length), 1)[0]);
  }

  /** Calls `make` between `least` and `most` times. */
  several(least, most, make) {
    return Array.from({ length: this.between(least, most) }, make);
  }
}
