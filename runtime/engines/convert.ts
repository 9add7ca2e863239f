import type { DataType, Field } from "../define/data-type.js";
import { isNested, typeName } from "../define/data-type.js";
import { storedSources, widens } from "../define/widening.js";
import type { Dialect } from "./dialect.js";

/** What to make of a plain value whose new type may not hold it: leave it for an exact cast to judge, or cast what fits. */
export type Narrowing = "leave" | "try";

/** Spells values that are stored under one declaration as another has them. */
export class Converter {
  readonly #dialect: Dialect;
  readonly #narrowing: Narrowing;

  constructor(dialect: Dialect, narrowing: Narrowing = "leave") {
    this.#dialect = dialect;
    this.#narrowing = narrowing;
  }

  value(value: string, from: DataType, to: DataType, depth = 0): string {
    const { sqlType, typedLiteral, struct, mapElements } = this.#dialect;
    if (typeName(from) === typeName(to)) return value;
    const item = `__item${depth}`;
    if (from.kind === "struct" && to.kind === "struct") {
      const fields = this.#fields(value, from.fields, to.fields, depth);
      return `CASE WHEN ${value} IS NOT NULL THEN ${struct(fields)} END`;
    }
    if (from.kind === "array" && to.kind === "array")
      return mapElements(value, item, (element) => this.value(element, from.element.type, to.element.type, depth + 1));
    if (from.kind === "map" && to.kind === "map") {
      const entry = (pair: string): string =>
        struct([
          ["key", this.value(`${pair}.key`, from.key.type, to.key.type, depth + 1)],
          ["value", this.value(`${pair}.value`, from.value.type, to.value.type, depth + 1)],
        ]);
      return `map_from_entries(${mapElements(`map_entries(${value})`, item, entry)})`;
    }
    if (widens(from, to) || (to.kind === "string" && from.kind !== "binary")) return `CAST(${value} AS ${sqlType(to)})`;
    if (to.kind === "json" && this.#narrowing === "leave") return value;
    if (isNested(from) || isNested(to)) return typedLiteral(null, to);
    return this.#narrowing === "try" ? `TRY_CAST(${value} AS ${sqlType(to)})` : value;
  }

  #fields(owner: string, from: readonly Field[], to: readonly Field[], depth: number): [name: string, value: string][] {
    const { identifier, typedLiteral } = this.#dialect;
    const sources = storedSources(from, to);
    return to.map(({ name, type }, index) => {
      const source = sources[index];
      if (!source) return [name, typedLiteral(null, type)];
      return [name, this.value(`${owner}.${identifier(source.name)}`, source.type, type, depth)];
    });
  }

  /** The rows of a query that has the columns `from`, under the columns `to`. `more` are passed on as they are. */
  rows(query: string, from: readonly Field[], to: readonly Field[], more: readonly string[] = []): string {
    const { identifier } = this.#dialect;
    const values = this.#fields("__old", from, to, 0).map(([name, value]) => `${value} AS ${identifier(name)}`);
    return `SELECT ${[...values, ...more].join(", ")} FROM (${query}) __old`;
  }
}
