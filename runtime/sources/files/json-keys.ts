// Which key fills which column. The answer holds for a whole file, however each record orders its keys.
import type { DataType, Field } from "../../define/data-type.js";
import { type Match, matchHeaders, snakeCase, squashed } from "./headers.js";
import { isJsonObject, keysFor } from "./nested-values.js";
import { ambiguousFile, quotedList, type Reading } from "./reading.js";

/** A key that `rename` spells exactly fills its column whatever its position, which the numbering of headers goes by. */
function matchKeys(keys: readonly string[], reading: Reading): Match[] {
  const renamed: Match[] = [];
  let free = reading.columns ?? [];
  for (const [header, name] of Object.entries(reading.options.rename ?? {})) {
    const column = free.find((each) => each.name === name);
    if (!column || !keys.includes(header)) continue;
    renamed.push({ column, header, index: keys.indexOf(header) });
    free = free.filter((each) => each !== column);
  }
  const otherKeys = keys.filter((key) => !renamed.some(({ header }) => header === key));
  const others = matchHeaders(otherKeys, { ...reading, columns: free });
  return [...renamed, ...others.map((match) => ({ ...match, index: keys.indexOf(match.header) }))];
}

export class KeyMatcher {
  /** The first of the keys that the file has, for messages. */
  readonly seen = new Set<string>();
  readonly #label: string;
  readonly #reading: Reading;
  readonly #bySignature = new Map<string, Match[]>();
  readonly #undeclared = new Map<string, Field>();
  /** By the name of a column, or the dotted path of a nested field. */
  readonly #filledBy = new Map<string, string>();

  constructor(label: string, reading: Reading) {
    this.#label = label;
    this.#reading = reading;
  }

  /** With no declared columns, each key has a column of its own, which is named as the key is. */
  match(keys: readonly string[]): Match[] {
    const signature = keys.join("\0");
    let matches = this.#bySignature.get(signature);
    if (!matches) {
      matches = this.#reading.columns
        ? matchKeys(keys, this.#reading)
        : keys.map((header, index) => ({ column: this.#columnFor(header), header, index }));
      this.#expectOneKeyEach(matches);
      if (this.#bySignature.size > 10_000) this.#bySignature.clear();
      this.#bySignature.set(signature, matches);
      if (this.seen.size < 1000) for (const key of keys) this.seen.add(key);
    }
    return matches;
  }

  /** Refuses a value in which a struct's field has several keys, or another key than before. */
  expectNestedKeys(path: string, value: unknown, type: DataType): void {
    if (type.kind === "array" && Array.isArray(value)) {
      for (const item of value) this.expectNestedKeys(path, item, type.element.type);
    } else if (type.kind === "map" && isJsonObject(value)) {
      for (const item of Object.values(value)) this.expectNestedKeys(path, item, type.value.type);
    } else if (type.kind === "struct" && isJsonObject(value)) {
      for (const field of type.fields) {
        const inner = `${path}.${field.name}`;
        for (const key of keysFor(field.name, value, type.fields)) {
          const first = this.#firstKey(inner, key);
          if (first !== key) this.#refuse(inner, [first, key], "Declare a field for each, spelled as its key is.");
          this.expectNestedKeys(inner, value[key], field.type);
        }
      }
    }
  }

  #columnFor(key: string): Field {
    const column: Field = this.#undeclared.get(key) ?? { name: key, type: { kind: "string" }, nullable: true };
    this.#undeclared.set(key, column);
    return column;
  }

  #firstKey(path: string, key: string): string {
    if (!this.#filledBy.has(path)) this.#filledBy.set(path, key);
    return this.#filledBy.get(path) as string;
  }

  #expectOneKeyEach(matches: readonly Match[]): void {
    const { rename = {} } = this.#reading.options;
    for (const { column, header } of matches) {
      const { name } = column;
      const first = this.#firstKey(name, header);
      if (first === header) continue;
      // A rename of both keys asks for them to share the column.
      if (rename[first] === name && rename[header] === name) continue;
      const { names } = namesForKeys([first, header]);
      const [one, other] = names.includes(name) ? names : [name, `${name}_2`];
      const example = JSON.stringify({ [first]: one, [header]: other });
      this.#refuse(name, [first, header], `Declare a column for each, and set rename: ${example}.`);
    }
  }

  #refuse(path: string, keys: readonly string[], advice: string): never {
    throw ambiguousFile(this.#label, `has several keys for "${path}": ${quotedList(keys)}. ${advice}`);
  }
}

/** A column name for each key, and the renames without which some key could fill another's column, or none. */
export function namesForKeys(keys: readonly string[]): { names: string[]; rename: Record<string, string> } {
  const stems = keys.map(snakeCase);
  const taken = new Set<string>();
  const names = keys.map((key, index) => {
    const stem = stems[index] || "column";
    const isReserved = (name: string): boolean => (name === stem ? keys : stems).includes(name) && name !== key;
    let name = stem;
    for (let number = 2; taken.has(name) || isReserved(name); number++) name = `${stem}_${number}`;
    taken.add(name);
    return name;
  });
  const spellings = keys.map(squashed);
  const renamed = keys.flatMap((key, index) => {
    const spelling = spellings[index] as string;
    const hasRival = spellings.indexOf(spelling) !== spellings.lastIndexOf(spelling);
    return hasRival || names[index] !== stems[index] ? [[key, names[index] as string] as const] : [];
  });
  return { names, rename: Object.fromEntries(renamed) };
}
