import type { DataType } from "../define/data-type.js";

/** One place at which mentions of a period's plain bounds are used. Each mention goes by the position of its token. */
export interface BoundUse {
  readonly bounds: readonly number[];
  /** What they are compared with; or `cast`, where they are made a date. */
  readonly meets: "date" | "cast" | "zoneless" | "instant";
  /** Where the column that they are compared with is named, if it is just a column. */
  readonly column?: number | undefined;
  /** Its year, day or the like is taken, which is that of UTC. */
  readonly takesUtcPart?: boolean;
}

/** Tokens from the first position up to, and not including, the second. */
export type Span = readonly [number, number];

/** The type of the column with this name, which is in lower case and has no quotes. */
export type TypeOfColumn = (name: string) => DataType | undefined;

const SEPARATOR = /^(,|and|or|xor|when|then|else|where|on|having|qualify|select|from|join|group|order|limit|union)$/;
const COMPARES = /^([<>=!]+|between|in)$/;
const DATE_FUNCTION = /^(date|to_date|make_date|datefromparts|last_day|eomonth)$/;
/** A value that goes through one of these has been given its zone by hand. */
const NAMES_A_ZONE = /^(zone|timezone|convert_tz|convert_timezone|(from|to)_utc_timestamp|switchoffset|'localtime')$/;

/** The comparisons in SQL that no binder at hand can read: a database's filter, or Spark's dialect. */
export class Comparisons {
  readonly #words: readonly string[];
  readonly #typeOf: TypeOfColumn;
  /** For each token, the position of the `(` or CASE that it stands in, or -1. */
  readonly #parents: number[] = [];
  /** For each `(` or CASE, the position of what closes it. */
  readonly #closers = new Map<number, number>();

  /** `tokens` are without blanks. */
  constructor(tokens: readonly { readonly text: string }[], typeOf: TypeOfColumn) {
    this.#words = tokens.map(({ text }) => text.toLowerCase());
    this.#typeOf = typeOf;
    const open: number[] = [];
    for (const [index, word] of this.#words.entries()) {
      const closes = word === ")" || (word === "end" && this.#words[open.at(-1) ?? -1] === "case");
      if (closes) this.#closers.set(open.pop() ?? -1, index);
      this.#parents.push(open.at(-1) ?? -1);
      if (word === "(" || word === "case") open.push(index);
    }
  }

  /** The operands of the innermost comparison around a token. Empty if there is none. */
  operandsAround(position: number): Span[] {
    const parent = this.#parents[position] ?? -1;
    const end = (parent >= 0 && this.#closers.get(parent)) || this.#words.length;
    let operands: Span[] = [];
    let [start, inBetween] = [parent + 1, false];
    for (let index = start; index <= end; index++) {
      if (index < end && this.#parents[index] !== parent) continue;
      const word = index < end ? (this.#words[index] as string) : ",";
      const goesOn = COMPARES.test(word) || word === "not" || (word === "and" && inBetween);
      if (!goesOn && !SEPARATOR.test(word)) continue;
      if (index > start) operands.push([start, index]);
      [start, inBetween] = [index + 1, word === "between"];
      if (goesOn) continue;
      if (index > position) break;
      operands = [];
    }
    if (operands.length > 1) return operands;
    return parent < 0 ? [] : this.operandsAround(parent);
  }

  /** Whether the `(` at this position opens `date(…)`, `cast(… as date)` or `convert(date, …)`, or is followed by `::date`. */
  #makesDate(open: number): boolean {
    const words = this.#words;
    const [name = "", close] = [words[open - 1], this.#closers.get(open) ?? open];
    const namesType = /^(try_)?(cast|convert)$/.test(name) && [words[open + 1], words[close - 1]].includes("date");
    return DATE_FUNCTION.test(name) || namesType || this.#isCastAfter(close);
  }

  #isCastAfter(position: number): boolean {
    return this.#words[position + 1] === "::" && this.#words[position + 2] === "date";
  }

  /** Whether the value at a position is made a date by what surrounds it, from `limit` on. */
  #isMadeDate(position: number, limit: number): boolean {
    if (this.#isCastAfter(position)) return true;
    for (let open = this.#parents[position] ?? -1; open >= limit; open = this.#parents[open] ?? -1) {
      if (this.#makesDate(open)) return true;
    }
    return false;
  }

  /** What an operand is, by the columns and casts in it. Undefined if it has no date or time that is known. */
  kindOf([start, end]: Span): "date" | "zoneless" | "instant" | undefined {
    const kinds = new Set<string | undefined>();
    for (let index = start; index < end; index++) {
      const [word = "", next = ""] = this.#words.slice(index, index + 2);
      if (next === "(" || next === "." || !/^[\p{L}_"`[']/u.test(word)) continue;
      const isDate = this.#isMadeDate(index, start) || word === "current_date" || (word === "date" && next[0] === "'");
      kinds.add(isDate ? "date" : this.#typeOf(word.replace(/^["`[]|["`\]]$/g, ""))?.kind);
    }
    const hasZone = this.#words.slice(start, end).some((word) => NAMES_A_ZONE.test(word));
    if (kinds.has("timestamp") || (hasZone && kinds.has("timestampNtz"))) return "instant";
    if (kinds.has("timestampNtz")) return "zoneless";
    return kinds.has("date") ? (hasZone && !this.#endsAsDate(start, end) ? "instant" : "date") : undefined;
  }

  #endsAsDate(start: number, end: number): boolean {
    return this.#isCastAfter(end - 3) || (this.#closers.get(start + 1) === end - 1 && this.#makesDate(start + 1));
  }

  /** What the bound at this position meets. */
  useOf(position: number): BoundUse {
    const operands = this.operandsAround(position);
    const own = operands.find(([start, end]) => start <= position && position < end);
    const parent = this.#parents[position] ?? -1;
    const [start, end] = own ?? [Math.max(0, parent - 1), position + 4];
    const bounds = [position];
    if (this.#words.slice(start, end).some((word) => NAMES_A_ZONE.test(word))) return { bounds, meets: "instant" };
    if (this.#isMadeDate(position, start)) return { bounds, meets: "cast" };
    const other = own === operands[0] ? operands[1] : operands[0];
    const kind = other && this.kindOf(other);
    const isStated = this.#words.slice(start, end).includes("timestamp_ntz");
    return { bounds, meets: kind === undefined || isStated ? "instant" : kind };
  }
}
