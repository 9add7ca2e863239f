import type { Field } from "../../define/data-type.js";
import { type ConformOptions, misfitLabel, misfitMessage } from "../duckdb/conform.js";
import type { ExactCast } from "../duckdb/exact-cast.js";
import { type Match, matchColumns } from "../match-columns.js";
import { misfitError } from "./errors.js";
import { exactCast } from "./exact-cast.js";
import type { ResultColumn } from "./result-type.js";
import { identifier, literal, toJson } from "./sql-text.js";

export interface Conformed extends Match {
  readonly sql: string;
  readonly casts: readonly (ExactCast & { readonly column: Field; readonly given: { readonly type: string } })[];
}

function raise(column: Field, value: string, type: string): string {
  const [before = "", after = ""] = misfitMessage(column, "\0", false).split("\0");
  const quote = type.startsWith("string") ? "'" : "";
  const shown = `concat(${literal(before + quote)}, left(CAST(${value} AS string), 200), ${literal(quote + after)})`;
  return misfitError(`coalesce(${shown}, ${literal(misfitMessage(column, "", true))})`);
}

/** The labels whose conditions hold. Null if none does. */
export function labelsWhere(labels: readonly (readonly [label: string, condition: string])[]): string {
  if (labels.length === 0) return "CAST(NULL AS array<string>)";
  const items = labels.map(([label, condition]) => `CASE WHEN ${condition} THEN ${literal(label)} END`);
  return `CASE WHEN ${labels.map(([, condition]) => condition).join(" OR ")} THEN array_compact(array(${items.join(", ")})) END`;
}

/** Wraps a query so that it gives exactly the declared columns, and `MISFIT_COLUMNS` where those rows are kept. */
export function conform(
  query: string,
  given: readonly ResultColumn[],
  columns: readonly Field[],
  options: Pick<ConformOptions, "subject" | "isSpare" | "keepMisfits" | "listsDifferences">,
): Conformed {
  const spelt = given.map(({ name, type }) => ({ name, type: type.text }));
  const match = matchColumns(spelt, columns, options);
  const casts = match.positions.flatMap((position, index) => {
    if (position < 0) return [];
    const [column, { type }, raw] = [columns[index] as Field, given[position] as ResultColumn, `g${position}`];
    return { ...exactCast(raw, type, column), column, given: { type: type.text }, raw };
  });
  const selected = casts.map(({ value, fits, column, raw, given: { type } }) => {
    const otherwise = options.keepMisfits ? "NULL" : raise(column, raw, type);
    return `${fits ? `CASE WHEN ${fits} THEN ${value} ELSE ${otherwise} END` : value} AS ${identifier(column.name)}`;
  });
  if (options.keepMisfits) {
    const doubts = casts.flatMap(({ fits, column }) =>
      fits ? [[misfitLabel(column.name), `NOT ${fits}`] as const] : [],
    );
    const raw = toJson(`named_struct(${casts.map(({ column, raw }) => `${literal(column.name)}, ${raw}`).join(", ")})`);
    const isMisfit = doubts.map(([, condition]) => condition).join(" OR ") || "false";
    selected.push(
      `${labelsWhere(doubts)} AS __invalid`,
      `CASE WHEN ${isMisfit} THEN make_valid_utf8(${raw}) END AS __raw`,
    );
  }
  const aliases = given.map((_, index) => `g${index}`).join(", ");
  return { ...match, sql: `SELECT ${selected.join(", ")} FROM (\n${query}\n) AS given(${aliases})`, casts };
}
