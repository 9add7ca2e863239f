import { comparisonsIn } from "./bounds.js";
import { type Bound, plain } from "./dialect.js";
import type { FilterToken } from "./filter.js";
import { loosely, type Selection } from "./select.js";

const IN_SESSION_ZONE = /^(unix_timestamp|from_unixtime|now|current_timestamp)$/;
const MIRRORED: Partial<Record<string, string>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };

/** SQL in which `\0` stands for a parameter. */
function around(sql: string, parameter: FilterToken): FilterToken[] {
  return sql.split("\0").flatMap((text, index): FilterToken[] => {
    const part: FilterToken = { kind: "symbol", text };
    return index === 0 ? [part] : [parameter, part];
  });
}

/**
 * A query runs in the server's time zone, which must not move a bound. So an instant that meets a time with no zone is
 * bound as its time in UTC, and a `_utc` bound that meets an instant is bound as that instant.
 */
export function withFixedInstants(selection: Selection): Selection {
  const { dialect, table, filter } = selection;
  if (!dialect.hasSessionZone) return selection;
  const tokens = filter.filter(({ kind }) => kind !== "blank");
  const comparisons = comparisonsIn(tokens, table.columns);
  const values = new Map(selection.values);
  const written = new Map<FilterToken, FilterToken[]>();
  const parameterFor = (bound: Bound): FilterToken => {
    // No parameter of the asset has such a name.
    const name = String(values.size);
    values.set(name, bound);
    return { kind: "parameter", text: `:${name}` };
  };

  for (const [position, token] of tokens.entries()) {
    const bound = token.kind === "parameter" ? values.get(token.text.slice(1)) : undefined;
    const isInstant = bound?.type.kind === "timestamp";
    if (!bound?.value || !(isInstant || /^:partition_(start|end)_utc$/.test(token.text))) continue;
    const operands = comparisons.operandsAround(position);
    const [first, second] = operands;
    if (!first || !second) continue;
    const other = position < first[1] ? second : first;
    const words = tokens.slice(first[0], operands.at(-1)?.[1]).map(({ text }) => text.toLowerCase());
    if (words.some((word) => /^(zone|timezone|convert_tz|timestamptz)$/.test(word))) continue;
    const kind = comparisons.kindOf(other);
    const utc = bound.value.replace(/Z$/, "");
    if (kind !== "instant" && !words.some((word) => IN_SESSION_ZONE.test(word))) {
      const isZoneless = kind !== undefined || words.includes("timestamp");
      if (isZoneless) written.set(token, [parameterFor({ value: utc, type: plain("timestampNtz") })]);
      continue;
    }
    const instant = parameterFor({ value: `${utc}Z`, type: plain("timestamp") });
    written.set(token, dialect.inSessionZone ? around(dialect.inSessionZone("\0"), instant) : [instant]);

    const isPlain = operands.every(([start, end]) => end - start === 1);
    const column = table.columns.find(({ name }) => loosely(name) === loosely(tokens[other[0]]?.text ?? ""));
    const operator = words.slice(first[1] - first[0], second[0] - first[0]).join("");
    if (!dialect.compareInstant || !isPlain || !column || operands.length > 2 || !MIRRORED[operator]) continue;
    const exact = dialect.compareInstant(
      dialect.quote(column.name),
      other === first ? operator : (MIRRORED[operator] as string),
      "\0",
    );
    for (const part of tokens.slice(first[0], second[1])) written.set(part, []);
    written.set(token, around(exact, instant));
  }
  return { ...selection, values, filter: filter.flatMap((token) => written.get(token) ?? [token]) };
}
