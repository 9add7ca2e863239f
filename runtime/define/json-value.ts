import { randomUUID } from "node:crypto";
import { MedallionError } from "../errors.js";
import { isLongNumber } from "./number-text.js";
import { exactString } from "./scalar-values.js";

/** What a `t.json()` column holds. A whole number past 2^53 is a `bigint`. */
export type JsonValue =
  null | boolean | number | bigint | string | readonly JsonValue[] | { readonly [key: string]: JsonValue | undefined };

/** JSON that a source gives as text. It is stored as it is written, so its numbers keep their digits. */
export class JsonText {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** It also ends a value that contains itself. */
const DEEPEST = 500;

function spell(value: unknown, depth: number): string {
  if (value === null || typeof value === "boolean" || typeof value === "bigint") return String(value);
  if (exactString(value) !== undefined) return JSON.stringify(value);
  if (typeof value === "number" && Number.isFinite(value)) {
    if (Object.is(value, -0)) return "-0.0";
    // Bare digits would be read back as a bigint.
    return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  }
  if (typeof value !== "object" || depth > DEEPEST) throw new TypeError("no JSON value");
  if (Array.isArray(value)) return `[${Array.from(value, (item) => spell(item, depth + 1)).join(",")}]`;
  if (Object.prototype.toString.call(value) !== "[object Object]") throw new TypeError("no JSON value");
  const members = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${members.map(([key, item]) => `${spell(key, depth)}:${spell(item, depth + 1)}`).join(",")}}`;
}

/** Undefined for what `JSON.stringify` would change: NaN, a Date, a Map, a function, a hole in an array. */
export function exactJson(value: unknown): string | undefined {
  try {
    if (!(value instanceof JsonText)) return spell(value, 0);
    spell(parseLoosely(value.text), 0);
    return exactString(value.text);
  } catch {
    return undefined;
  }
}

/** For checking a text, in which 1e999 is a proper number. */
const parseLoosely = (text: string): unknown => JSON.parse(text, (_, item) => (typeof item === "number" ? 0 : item));

const MAY_LOSE_DIGITS = /[\d.]{16}|\d[eE][+-]?\d{3}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Refuses a fraction that a JavaScript number cannot hold. */
export function parseJsonValue(text: string): JsonValue {
  if (!MAY_LOSE_DIGITS.test(text)) return JSON.parse(text);
  const mark = randomUUID();
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    if (!isLongNumber(token)) return token;
    if (/^-?\d+$/.test(token)) return `"${mark}${token}"`;
    // Some programs print every double with 17 digits.
    if (Number(token).toPrecision(17) === token) return token;
    throw new MedallionError(
      "VALUE_INVALID",
      `a JSON value holds ${token.slice(0, 60)}, which a JavaScript number cannot hold exactly. Read that column through a sql asset that declares it t.string().`,
    );
  });
  if (marked === text) return JSON.parse(text);
  return JSON.parse(marked, (_, item) =>
    typeof item === "string" && item.startsWith(mark) ? BigInt(item.slice(mark.length)) : item,
  );
}
