import type { DataType } from "../../define/data-type.js";
import { edgeOf } from "../../define/period-bounds.js";
import { type BoundUse, Comparisons, type Span } from "../../sql/bounds-in-text.js";
import type { Dialect } from "./dialect.js";
import type { FilterToken } from "./filter.js";
import { loosely } from "./select.js";

type Column = { readonly name: string; readonly type: DataType };

const PERIOD_BOUND = /^:partition_(start|end)(_local|_utc)?$/;
const isPlainBound = ({ kind, text }: FilterToken): boolean => kind === "parameter" && !!edgeOf(text.slice(1));
const raw = (text: string): FilterToken => ({ kind: "symbol", text });

/** `columns` are searched in order, for the first of that name that holds a date or a time. */
export function comparisonsIn(tokens: readonly FilterToken[], columns: readonly Column[]): Comparisons {
  const times = columns.filter(({ type }) => type.kind === "date" || type.kind.startsWith("timestamp"));
  return new Comparisons(tokens, (word) =>
    word.startsWith("'") ? undefined : times.find(({ name }) => loosely(name) === loosely(word))?.type,
  );
}

const withoutBlanks = (filter: readonly FilterToken[]): FilterToken[] => filter.filter(({ kind }) => kind !== "blank");

/** What each plain bound in a filter meets. */
export function boundUses(filter: readonly FilterToken[], columns: readonly Column[]): BoundUse["meets"][] {
  const tokens = withoutBlanks(filter);
  const comparisons = comparisonsIn(tokens, columns);
  return tokens.flatMap((token, position) => (isPlainBound(token) ? comparisons.useOf(position).meets : []));
}

/**
 * The filter with its plain bounds made local wherever they meet a date. Where times are text, both sides of a comparison
 * with a bound are also given one spelling, since `2024-01-31`, `2024-01-31 00:00` and `2024-01-31T00:00Z` sort apart.
 */
export function withLocalBounds(
  filter: readonly FilterToken[],
  columns: readonly Column[],
  { comparableTime }: Dialect,
): FilterToken[] {
  const tokens = withoutBlanks(filter);
  const comparisons = comparisonsIn(tokens, columns);
  const written = new Map(filter.map((token) => [token, [token]]));
  const textOf = ([start, end]: Span): FilterToken[] =>
    filter
      .slice(filter.indexOf(tokens[start] as FilterToken), filter.indexOf(tokens[end - 1] as FilterToken) + 1)
      .flatMap((token) => written.get(token) ?? []);
  const respelt = new Map<number, Span>();

  for (const [position, token] of tokens.entries()) {
    if (token.kind !== "parameter" || !PERIOD_BOUND.test(token.text)) continue;
    const local: FilterToken = { kind: "parameter", text: `${token.text}_local` };
    const meets = isPlainBound(token) && comparisons.useOf(position).meets;
    if (meets === "date" || meets === "cast") written.set(token, [local]);
    const operands = comparableTime ? comparisons.operandsAround(position) : [];
    const own = operands.find(([start, end]) => start <= position && position < end);
    const givesTime = own && (own[1] - own[0] === 1 || /^(datetime|:.*)$/i.test(tokens[own[0]]?.text ?? ""));
    const isGrouped = own && tokens.slice(...own).every((each) => each === token || /^[()]$/.test(each.text));
    if (!(givesTime || isGrouped) || tokens[own[0] - 1]?.text.toLowerCase() === "in") continue;
    for (const operand of operands) respelt.set(operand[0], operand);
    const other = operands[own === operands[0] ? 1 : 0] as Span;
    // Nothing declares what this text holds, so each value says whether it is a date.
    if (meets === "instant" && comparisons.kindOf(other) === undefined && !textOf(other).some(isPlainBound)) {
      const isDate = [raw("CASE WHEN length("), ...textOf(other), raw(") = 10 THEN ")];
      written.set(token, [...isDate, local, raw(" ELSE "), token, raw(" END")]);
    }
  }
  for (const operand of respelt.values()) {
    const value = textOf(operand);
    const parts = (comparableTime?.("\0") ?? "\0").split("\0");
    const [first, last] = [tokens[operand[0]], tokens[operand[1] - 1]] as [FilterToken, FilterToken];
    for (const token of filter.slice(filter.indexOf(first), filter.indexOf(last) + 1)) written.set(token, []);
    written.set(
      first,
      parts.flatMap((part, index) => (index === 0 ? [raw(` ${part}`)] : [...value, raw(part)])),
    );
  }
  return filter.flatMap((token) => written.get(token) ?? []);
}
