// A pattern of the JSON records that DuckDB reads exactly. It grows as a file shows new keys and new forms of value.
import { type DataType, type Field, isFloating, isWhole } from "../../define/data-type.js";
import { KeyMatcher } from "./json-keys.js";
import type { Reading } from "./reading.js";

const WHOLE = String.raw`-?(?:0|[1-9]\d*)`;
export const NUMBER = String.raw`${WHOLE}(?:\.\d+)?(?:[eE][+-]?\d+)?`;
const PLAIN = String.raw`[^"\\\x00-\x1f]*`;
const STRING = String.raw`"${PLAIN}(?:\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})${PLAIN})*"`;
const SCALAR = `(?:${STRING}|${NUMBER}|true|false|null)`;
/** DuckDB gives these back as they were written. */
const SHORT_WHOLE = String.raw`0|-?[1-9]\d{0,17}`;
const MOST_CHANGES = 100;

/** One way in which a column's values are written. */
interface Form {
  readonly pattern: string;
  readonly holds: "text" | "checked";
  readonly needsQuotes?: boolean;
}

export interface KeyUse {
  readonly key: string;
  /** Undefined if the key fills none. */
  readonly column: Field | undefined;
  /** Undefined while all its values are null. */
  holds?: Form["holds"];
  needsQuotes?: boolean;
  readonly patterns: string[];
}

function decimalPattern(precision: number, scale: number): string {
  const whole = precision > scale ? String.raw`(?:0|[1-9]\d{0,${precision - scale - 1}})` : "0";
  return String.raw`-?${whole}(?:\.${scale > 0 ? String.raw`\d{1,${scale}}` : "0"})?`;
}

/** The cheapest first. A whole number that is out of range fails DuckDB's query. */
function formsOf(type: DataType): Form[] {
  const text: Form = { pattern: `${STRING}|true|false`, holds: "text" };
  const checked = (pattern: string, needsQuotes = false): Form => ({ pattern, holds: "checked", needsQuotes });
  if (isWhole(type)) return [text, checked(WHOLE), checked(String.raw`${WHOLE}\.0`, true)];
  if (isFloating(type)) {
    // A double is far from overflowing at 10^199. DuckDB drops the sign of "-0".
    return [text, checked(String.raw`(?!-0[^.eE])-?(?:0|[1-9]\d{0,99})(?:\.\d+)?(?:[eE][+-]?\d\d?)?`)];
  }
  if (type.kind === "decimal") {
    const { precision, scale } = type;
    // DuckDB reads a fraction as a double, which is sure to hold 14 digits through its scaling.
    const short = scale < 14 ? [checked(decimalPattern(Math.min(precision, 14), scale))] : [];
    return [text, ...short, checked(decimalPattern(precision, scale), true)];
  }
  if (type.kind === "boolean") return [text, { pattern: "0|1", holds: "text" }];
  if (type.kind !== "string") return [text];
  return [text, { pattern: SHORT_WHOLE, holds: "text" }, { pattern: NUMBER, holds: "text", needsQuotes: true }];
}

/** A key in quotes, in UTF-8 read as Latin-1, or with the escapes that Python writes. */
export function keyPattern(key: string): string {
  const escaped = key.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const spellings = [...new Set([Buffer.from(key).toString("latin1"), escaped])];
  return `"(?:${spellings.map((spelling) => spelling.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|")})"`;
}

export class RecordPattern {
  /** In the order that every record keeps, which also rules out a repeated key. */
  readonly uses: KeyUse[] = [];
  count = 0;
  readonly #keys: KeyMatcher;
  readonly #isArray: boolean;
  readonly #hasNumericNulls: boolean;
  readonly #space: string;
  /** For a key that fills no column: a plain value, or an array of them. */
  readonly #anyValue: string;
  #known = /(?!)/y;
  #changes = 0;

  constructor(label: string, isArray: boolean, reading: Reading) {
    this.#keys = new KeyMatcher(label, reading);
    this.#isArray = isArray;
    const nulls = Object.values(reading.options.nulls ?? []).flat();
    this.#hasNumericNulls = nulls.some((text) => new RegExp(`^${NUMBER}$`).test(text));
    const space = isArray ? String.raw`[ \t\r\n]*` : String.raw`[ \t]*`;
    this.#space = space;
    this.#anyValue = String.raw`${SCALAR}|\[${space}(?:${SCALAR}${space}(?:,${space}${SCALAR}${space})*)?\]`;
  }

  /** Where the whole records at the start of a text end. Undefined if one of them is in doubt. */
  skipRecords(text: string): number | undefined {
    let at = 0;
    for (;;) {
      const known = this.#known;
      known.lastIndex = at;
      while (known.test(text)) {
        at = known.lastIndex;
        this.count++;
      }
      if (at === text.length) return at;
      const anyRecord = this.#record(`(?:${this.#member(STRING, this.#anyValue)})*`, this.count === 0);
      anyRecord.lastIndex = at;
      const [record] = anyRecord.exec(text) ?? [];
      if (record === undefined) return at;
      if (++this.#changes > MOST_CHANGES || !this.#learn(record)) return undefined;
      at += record.length;
      this.count++;
    }
  }

  /** Whether the text after the last record ends the file properly. */
  isEnd(rest: string): boolean {
    return (this.#isArray ? /^[ \t\r\n]*\][ \t\r\n]*$/ : /^[ \t\r\n]*$/).test(rest);
  }

  #member(key: string, value: string): string {
    const space = this.#space;
    return String.raw`${key}${space}:${space}(?:${value})${space}(?:,${space}(?=")|(?=\}))`;
  }

  /** With what comes before it. */
  #record(members: string, isFirst: boolean): RegExp {
    const space = this.#space;
    const inArray = `${space}${isFirst ? String.raw`\[` : ","}${space}`;
    const onLine = String.raw`${isFirst ? "" : String.raw`[ \t\r]*\n`}[ \t\r\n]*`;
    return new RegExp(String.raw`${this.#isArray ? inArray : onLine}\{${space}${members}\}`, "y");
  }

  /** Widens the pattern to take a record. False if it cannot be. */
  #learn(record: string): boolean {
    const member = new RegExp(String.raw`(${STRING})\s*:\s*(${this.#anyValue})`, "g");
    const members = [...record.matchAll(member)];
    const keys = members.map(([, key = ""]): string => JSON.parse(Buffer.from(key, "latin1").toString()));
    const matches = this.#keys.match(keys);
    let next = 0;
    for (const [index, key] of keys.entries()) {
      const [, written = "", value = ""] = members[index] as RegExpMatchArray;
      const column = matches.find((match) => match.index === index)?.column;
      if (/^$|^__|["\\\p{Cc}]/u.test(key) || !new RegExp(keyPattern(key)).test(written)) return false;
      if (!this.uses.some((use) => use.key === key)) this.uses.splice(next, 0, { key, column, patterns: ["null"] });
      const position = this.uses.findIndex((use) => use.key === key);
      const use = this.uses[position] as KeyUse;
      if (position < next || use.column !== column || !this.#allow(use, value)) return false;
      next = position + 1;
    }
    // Which column a key fills can depend on the keys beside it, and the pattern lets any of them be absent.
    const isSteady = ({ key, column }: KeyUse): boolean => this.#keys.match([key])[0]?.column === column;
    if (!this.uses.every(isSteady)) return false;
    const optional = this.uses.map(
      ({ key, column, patterns }) =>
        `(?:${this.#member(keyPattern(key), column ? patterns.join("|") : this.#anyValue)})?`,
    );
    this.#known = this.#record(optional.join(""), false);
    return true;
  }

  #allow(use: KeyUse, value: string): boolean {
    if (!use.column || value === "null") return true;
    const { type } = use.column;
    const form = formsOf(type).find(({ pattern }) => new RegExp(`^(?:${pattern})$`).test(value));
    if (!form || (use.holds ?? form.holds) !== form.holds) return false;
    if (form.holds === "checked" && this.#hasNumericNulls) return false;
    // Only such a key can be found in the text without parsing it.
    if (form.needsQuotes && !/^[\p{L}\w][^}]*$/u.test(use.key)) return false;
    use.holds = form.holds;
    use.needsQuotes ||= form.needsQuotes ?? false;
    if (!use.patterns.includes(form.pattern)) use.patterns.unshift(form.pattern);
    return true;
  }
}
