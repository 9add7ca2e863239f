import type { DataType } from "../../define/data-type.js";
import { exactDate } from "../../define/scalar-values.js";
import { refuse } from "../../define/validation.js";
import { type Bound, plain, type SourceColumn } from "./dialect.js";
import type { Range } from "./select.js";

/** Each is a connection. */
export const MOST_RANGES = 32;

const DAY = 86_400_000;

interface RangeColumn {
  readonly name: string;
  readonly sourceType: string;
  readonly type: DataType;
}

/** Goes by the source's type too, since some numbers and times reach the lake as text. */
export function rangeScale({ name, type, sourceType }: RangeColumn): "number" | "day" {
  if (/^(int|bigint|decimal|double)$/.test(type.kind) || /^(numeric|decimal)[^[]*$/i.test(sourceType)) return "number";
  if (/^(date|timestamp)/.test(type.kind) || /^datetime/i.test(sourceType)) return "day";
  refuse(`ranges need a column of numbers, dates or timestamps, and "${name}" is of the type ${sourceType}.`);
}

/** Undefined for what lies on no scale, such as infinity. */
function positionOf(value: unknown, scale: "number" | "day"): bigint | undefined {
  if (scale === "day") {
    const day = exactDate(String(value).slice(0, 10));
    return day === undefined ? undefined : BigInt(Date.parse(day) / DAY);
  }
  const whole = /^-?\d+(?=(\.\d*)?$)/.exec(String(value))?.[0];
  return whole !== undefined && BigInt.asIntN(64, BigInt(whole)) === BigInt(whole) ? BigInt(whole) : undefined;
}

/**
 * Cuts a column into at most `count` ranges of equal width. The first and the last are open, so every row falls in
 * exactly one, whatever `least` and `most` are.
 */
export function cutRanges(column: SourceColumn, least: unknown, most: unknown, count: number): Range[] {
  const scale = rangeScale(column);
  const [low, high] = [positionOf(least, scale), positionOf(most, scale)];
  const cuts: Bound[] = [];
  if (low !== undefined && high !== undefined) {
    const width = high - low + 1n;
    const pieces = width < BigInt(count) ? width : BigInt(count);
    for (let piece = 1n; piece < pieces; piece++) {
      const cut = low + (width * piece) / pieces;
      cuts.push(
        scale === "number"
          ? { value: String(cut), type: plain("bigint") }
          : { value: new Date(Number(cut) * DAY).toISOString().slice(0, 10), type: plain("date") },
      );
    }
  }
  return [undefined, ...cuts].map((from, index) => ({ column, from, to: cuts[index] }));
}
