// The rules by which a figure is far from its past. Each past is given oldest first.
import type { Field } from "../../define/data-type.js";
import { type Figures, isNumeric, nullShare } from "./figures.js";

export interface Departure {
  readonly kind: "rows" | "nulls" | "range";
  readonly column: string | null;
  readonly message: string;
}

/** Smaller counts and samples swing widely by chance. */
const FEWEST_ROWS = 10;
const FALL_FACTOR = 2;
const RISE_FACTOR = 3;
const STEADY_FACTOR = 1.5;
const NULL_SHARE_RISE = 0.25;
const RANGE_FACTOR = 10;
/** What has happened this often is part of the pattern, as a quiet weekend is. */
const TIMES_UNTIL_USUAL = 2;
/** A rise can be told from growth only against a past of this length. */
export const SHORTEST_STEADY_PAST = 3;

const count = (value: number): string => value.toLocaleString("en-US");
const percent = (share: number): string => `${Math.round(share * 100)}%`;
const ascending = (values: readonly number[]): number[] => values.toSorted((a, b) => a - b);

function isSpike(rows: number, past: readonly number[]): boolean {
  const [least, most] = [Math.min(...past), Math.max(...past)];
  const isSteady = past.length >= SHORTEST_STEADY_PAST && least >= FEWEST_ROWS && most <= least * STEADY_FACTOR;
  return isSteady && rows > most * RISE_FACTOR;
}

/** `noun` says what is counted, and `against` where the past is from. */
export function rowDepartures(rows: number, counts: readonly number[], noun: string, against: string): Departure[] {
  const past = counts.filter((each) => !Number.isNaN(each));
  const last = past.at(-1);
  if (last === undefined) return [];
  const median = ascending(past)[Math.floor(past.length / 2)] as number;
  const usual = isSpike(last, past.slice(0, -1)) ? median : Math.max(median, last);
  // The small counts from before a table grew are no precedent for a fall.
  const sinceGrown = past.slice(past.findIndex((each) => each * FALL_FACTOR >= usual));
  const precedents = sinceGrown.filter((each) => each <= rows * STEADY_FACTOR).length;
  const isFall = usual >= FEWEST_ROWS && rows * FALL_FACTOR < usual && precedents < TIMES_UNTIL_USUAL;
  if (!isFall && !isSpike(rows, past)) return [];
  const message = `${noun} ${isFall ? "fell" : "rose"} to ${count(rows)}, from ${count(usual)} ${against}`;
  return [{ kind: "rows", column: null, message }];
}

function nullDepartures({ name }: Field, now: Figures, past: readonly Figures[], against: string): Departure[] {
  const share = nullShare(now.columns.get(name));
  const shares = past.flatMap(({ columns }) => nullShare(columns.get(name)) ?? []);
  const last = shares.at(-1);
  if (share === undefined || last === undefined || now.rows < FEWEST_ROWS) return [];
  const usual = Math.min(last, ascending(shares)[Math.floor((shares.length - 1) / 2)] as number);
  const isHigh = (each: number): boolean => each - usual >= NULL_SHARE_RISE;
  const precedents = shares.filter((each) => share - each < NULL_SHARE_RISE).length;
  if (!isHigh(share) || precedents >= TIMES_UNTIL_USUAL) return [];
  const message = `${name} is ${percent(share)} null, from ${percent(usual)} ${against}`;
  return [{ kind: "nulls", column: name, message }];
}

function rangeDepartures(column: Field, now: Figures, past: readonly Figures[], against: string): Departure[] {
  const { name } = column;
  // More rows bring wider bounds with them.
  const isComparable = past.length >= SHORTEST_STEADY_PAST && past.some(({ rows }) => rows * FALL_FACTOR >= now.rows);
  if (!isNumeric(column) || !isComparable || now.rows < FEWEST_ROWS) return [];
  const bounds = past.flatMap(({ columns }) => [columns.get(name)?.min, columns.get(name)?.max]);
  const known = bounds.flatMap((bound) => (typeof bound === "string" ? Number(bound) : []));
  const [least, most] = [Math.min(...known), Math.max(...known)];
  if (!(most > least)) return [];
  const margin = (most - least) * RANGE_FACTOR;
  const { min, max } = now.columns.get(name) ?? {};
  const far = [max, min].find((bound) => bound && (Number(bound) > most + margin || Number(bound) < least - margin));
  if (!far) return [];
  return [{ kind: "range", column: name, message: `${name} reaches ${far}, and was ${least} to ${most} ${against}` }];
}

export function columnDepartures(
  columns: readonly Field[],
  now: Figures,
  past: readonly Figures[],
  against: string,
): Departure[] {
  return columns.flatMap((column) => [
    ...nullDepartures(column, now, past, against),
    ...rangeDepartures(column, now, past, against),
  ]);
}
