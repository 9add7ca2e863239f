import { refuse } from "../../define/validation.js";
import type { Dialect } from "./dialect.js";

/** A piece of a filter. Joined, they give its text again. */
export interface FilterToken {
  readonly kind: "quoted" | "parameter" | "word" | "blank" | "symbol";
  readonly text: string;
}

export const LONGEST_FILTER = 4000;

const ANY_QUOTES = /'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]/s;

function split(filter: string, quoted: RegExp): FilterToken[] {
  const pattern = new RegExp(
    String.raw`(?<quoted>${quoted.source})|(?<parameter>:[A-Za-z]\w*)|(?<word>[\p{L}_][\p{L}\d_$]*)|(?<blank>\s+)|(?<symbol>::|--|/\*|.)`,
    "gsu",
  );
  const kinds = ["quoted", "parameter", "word", "blank"] as const;
  return [...filter.matchAll(pattern)].map(({ 0: text, groups }) => ({
    kind: kinds.find((kind) => groups?.[kind] !== undefined) ?? "symbol",
    text,
  }));
}

/** It needs no dialect, so that the graph is the same while the database's URL is unset. */
export const splitFilter = (filter: string): FilterToken[] => split(filter, ANY_QUOTES);

/** The `:names` in a filter. */
export function parametersIn(filter: string): string[] {
  const names = splitFilter(filter).flatMap(({ kind, text }) => (kind === "parameter" ? text.slice(1) : []));
  return [...new Set(names)];
}

/** Refuses whatever could end the condition, or the statement that it stands in. */
export function tokenizeFilter(filter: string, dialect: Dialect): FilterToken[] {
  if (filter.length > LONGEST_FILTER) refuse(`filter is longer than ${LONGEST_FILTER} characters. Put it in a view.`);
  const tokens = split(filter, dialect.quoted);
  const comments = ["--", "/*", ...(dialect.product === "MySQL" ? ["#"] : [])];
  let depth = 0;
  for (const { kind, text } of tokens) {
    if (kind !== "symbol") continue;
    if (text === ";" || comments.includes(text)) refuse(`filter has to be one condition, with no ${text} in it.`);
    if (text === "?" && dialect.placeholder(1, { kind: "string" }) === "?")
      refuse("filter cannot have a ? in it. Write a parameter as :name.");
    if (/['"`]/.test(text)) refuse(`filter has a ${text} that is not closed.`);
    if (text === "(") depth++;
    if (text === ")" && --depth < 0) break;
  }
  if (depth !== 0) refuse("filter's parentheses do not match.");
  return tokens;
}
