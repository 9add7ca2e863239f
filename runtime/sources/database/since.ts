// The forms that a filter with `:since` takes: for a load of every row, and for rows whose cursor is null.
import { refuse } from "../../define/validation.js";
import type { Dialect } from "./dialect.js";
import type { FilterToken } from "./filter.js";

type Tokens = readonly FilterToken[];

/** A condition on `:since` with no AND, OR or NOT of its own. */
interface Comparison {
  readonly tokens: Tokens;
  /** Whether it stands under an odd number of NOTs. */
  readonly isNegated: boolean;
  /** Itself, and the comparisons with `:since` that OR joins to it. */
  readonly alternatives: readonly Tokens[];
}

const CONDITIONAL = /^(and|or|when|if|iif|where|join)$/;

const sql = (text: string): FilterToken => ({ kind: "symbol", text });
const wordOf = (token: FilterToken | undefined): string =>
  (token?.kind === "quoted" ? "" : (token?.text ?? "")).toLowerCase();
const isSince = ({ kind, text }: FilterToken): boolean => kind === "parameter" && text === ":since";
const isSolid = ({ kind }: FilterToken): boolean => kind !== "blank";
const trimmed = (tokens: Tokens): Tokens => tokens.slice(tokens.findIndex(isSolid), tokens.findLastIndex(isSolid) + 1);

/** The positions of the tokens that are inside no parentheses or CASE. Those that open and close one are among them. */
function outermost(tokens: Tokens): number[] {
  const open: string[] = [];
  return tokens.flatMap((token, position) => {
    const word = wordOf(token);
    if (word === ")" || (word === "end" && open.at(-1) === "case")) open.pop();
    const isOutermost = open.length === 0 && isSolid(token);
    if (word === "(" || word === "case") open.push(word);
    return isOutermost ? position : [];
  });
}

/** The positions of AND and OR between conditions. */
function joinsIn(tokens: Tokens): number[] {
  let inBetween = false;
  return outermost(tokens).filter((position) => {
    const word = wordOf(tokens[position]);
    const joins = word === "or" || (word === "and" && !inBetween);
    if (word === "between" || word === "and") inBetween = word === "between";
    return joins;
  });
}

/** The outermost parentheses or CASE around `:since`, by the positions of their ends. */
function groupAround(tokens: Tokens): [open: number, close: number] | undefined {
  const [since, outer] = [tokens.findIndex(isSince), outermost(tokens)];
  if (outer.includes(since)) return undefined;
  return [outer.findLast((at) => at < since) as number, outer.find((at) => at > since) ?? tokens.length];
}

/** Where the conditions are in `(…)`, or in the WHERE of `IN (SELECT …)` or `EXISTS (SELECT …)`, if `:since` is only there. */
function innerConditions(tokens: Tokens): { start: number; end: number; negates: boolean } | undefined {
  const [open, close] = groupAround(tokens) ?? [];
  if (open === undefined || close !== tokens.length - 1 || wordOf(tokens[open]) !== "(") return undefined;
  if (open === 0) return { start: 1, end: close, negates: false };
  const [before, beforeThat] = tokens.slice(0, open).filter(isSolid).map(wordOf).reverse();
  const query = tokens.slice(open + 1, close);
  const outer = outermost(query);
  const where = outer.find((at) => wordOf(query[at]) === "where");
  if ((before !== "in" && before !== "exists") || where === undefined) return undefined;
  const ending = /^(group|having|order|limit|union|except|intersect)$/;
  const end = outer.find((at) => at > where && ending.test(wordOf(query[at]))) ?? query.length;
  if (query.some((token, at) => isSince(token) && (at < where || at > end))) return undefined;
  return { start: open + where + 2, end: open + end + 1, negates: beforeThat === "not" };
}

/** Whether a comparison is for the rows before `:since`. Undefined if it is no inequality. */
function selectsOldRows(tokens: Tokens): boolean | undefined {
  const [operator, another] = outermost(tokens).filter((at) => /^[<>]$/.test(wordOf(tokens[at])));
  if (operator === undefined || another !== undefined) return undefined;
  return (wordOf(tokens[operator]) === "<") === tokens.findIndex(isSince) > operator;
}

/** A CASE may turn a condition round, so each comparison in it goes by its own direction. Undefined if one has none. */
function replaceInCase(tokens: Tokens, replace: (comparison: Comparison) => Tokens): Tokens | undefined {
  const [open, close] = groupAround(tokens) ?? [];
  if (open === undefined || wordOf(tokens[open]) !== "case" || tokens.slice(close).some(isSince)) return undefined;
  const body = tokens.slice(open + 1, close);
  const starts = [
    0,
    ...outermost(body).flatMap((at) => (/^(when|then|else)$/.test(wordOf(body[at])) ? [at, at + 1] : [])),
  ];
  let isClear = true;
  const byDirection = (comparison: Comparison): Tokens => {
    const isNegated = selectsOldRows(comparison.tokens);
    if (isNegated === undefined) isClear = false;
    return isNegated === undefined ? [] : replace({ ...comparison, isNegated, alternatives: [comparison.tokens] });
  };
  const written = starts.flatMap((start, index) => [
    sql(" "),
    ...replaceComparisons(body.slice(start, starts[index + 1]), byDirection),
  ]);
  return isClear ? [...tokens.slice(0, open + 1), ...written, sql(" "), ...tokens.slice(close)] : undefined;
}

function replaceComparisons(filter: Tokens, replace: (comparison: Comparison) => Tokens, isNegated = false): Tokens {
  const joins = joinsIn(filter);
  const parts = [-1, ...joins].map((join, index) => trimmed(filter.slice(join + 1, joins[index])));
  const isEither = !isNegated && joins.every((join) => wordOf(filter[join]) === "or");
  const plain = parts.filter((part) => part.some(isSince) && wordOf(part[0]) !== "not" && !innerConditions(part));
  const rewrite = (tokens: Tokens): Tokens => {
    if (!tokens.some(isSince)) return tokens;
    if (wordOf(tokens[0]) === "not") return [sql("NOT "), ...replaceComparisons(tokens.slice(1), replace, !isNegated)];
    const inner = innerConditions(tokens);
    if (!inner)
      return (
        replaceInCase(tokens, replace) ?? replace({ tokens, isNegated, alternatives: isEither ? plain : [tokens] })
      );
    const conditions = replaceComparisons(tokens.slice(inner.start, inner.end), replace, isNegated !== inner.negates);
    return [...tokens.slice(0, inner.start), sql(" "), ...conditions, sql(" "), ...tokens.slice(inner.end)];
  };
  return parts.flatMap((part, index) => {
    const join = filter[joins[index] ?? -1];
    return join ? [...rewrite(part), sql(` ${join.text} `)] : rewrite(part);
  });
}

/** Whether leaving this out would leave out another condition too. */
function hidesConditions(tokens: Tokens, { product }: Dialect): boolean {
  const words = tokens.map(wordOf);
  if (words.includes("xor") || (product === "MySQL" && /&&|\|\|/.test(words.join("")))) return true;
  const [open, close] = groupAround(tokens) ?? [0, 0];
  return words.slice(Math.max(0, open - 1), close).some((word) => CONDITIONAL.test(word));
}

/** The filter as if every row were recent. */
export function withoutSince(filter: Tokens, dialect: Dialect): Tokens {
  return replaceComparisons(filter, ({ tokens, isNegated }) => {
    if (hidesConditions(tokens, dialect)) {
      refuse(
        "a load of every row leaves out the comparison with :since, and this filter's cannot be told from its other conditions. Join them with AND or OR, as in: active = 1 AND updated_at >= :since.",
      );
    }
    return [sql(isNegated ? "1 = 0" : "1 = 1")];
  });
}

/** What is compared with `:since`. Undefined if it is no comparison. */
function cursorOf(tokens: Tokens): Tokens | undefined {
  const operators = outermost(tokens).filter((at) => /^([<>=!]|not|between)$/.test(wordOf(tokens[at])));
  if (operators.length === 0) return undefined;
  const sides = [tokens.slice(0, operators[0]), tokens.slice((operators.at(-1) as number) + 1)].map(trimmed);
  const namesColumn = (side: Tokens): boolean => side.some(({ kind }) => kind === "word" || kind === "quoted");
  // In `datediff(day, :since, updated_at) >= 0`, it is the side that has the parameter.
  const candidates = [...sides.filter((side) => !side.some(isSince)), ...sides];
  const hasConditions = (side: Tokens): boolean =>
    side.some(isSince) && side.some((token) => CONDITIONAL.test(wordOf(token)));
  return candidates.find((side) => namesColumn(side) && !hasConditions(side));
}

/**
 * The filter for the rows that no `:since` would select, because their cursor is null. With `recentToo`, it is for the
 * recent rows as well. Undefined if no cursor can be null. Of `a >= :since OR b >= :since`, both have to be.
 */
export function forNullCursors(
  filter: Tokens,
  isRequired: (name: string) => boolean,
  recentToo: boolean,
): Tokens | undefined {
  let hasAny = false;
  const canBeNull = (cursor: Tokens): boolean => cursor.length > 1 || !isRequired(cursor[0]?.text ?? "");
  const written = replaceComparisons(filter, ({ tokens, isNegated, alternatives }) => {
    const cursors = alternatives.map(cursorOf).filter((cursor) => cursor !== undefined);
    if (cursors.length === 0 || !cursors.every(canBeNull))
      return recentToo ? tokens : [sql(isNegated ? "1 = 1" : "1 = 0")];
    hasAny = true;
    const each = cursors.flatMap((cursor, index) => [sql(index > 0 ? " AND (" : "("), ...cursor, sql(") IS NULL")]);
    const isNull = [sql(isNegated ? "NOT (" : "("), ...each, sql(")")];
    return recentToo ? [sql("("), ...tokens, sql(isNegated ? " AND " : " OR "), ...isNull, sql(")")] : isNull;
  });
  return hasAny ? written : undefined;
}
