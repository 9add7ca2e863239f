import { suggest } from "../../define/suggest.js";
import { MedallionError } from "../../errors.js";
import type { Bound, Dialect, Query, SourceColumn, SourceTable } from "./dialect.js";
import type { FilterToken } from "./filter.js";

/** Some rows and columns of one table. */
export interface Selection {
  readonly dialect: Dialect;
  readonly table: SourceTable;
  /** Each with the name that it has in the lake. */
  readonly columns: readonly (readonly [target: string, source: SourceColumn])[];
  readonly filter: readonly FilterToken[];
  /** For the filter's parameters. */
  readonly values: ReadonlyMap<string, Bound>;
}

/** From `from` up to but not including `to`. The one with no `from` also has the nulls. */
export interface Range {
  readonly column: SourceColumn;
  readonly from: Bound | undefined;
  readonly to: Bound | undefined;
}

export const loosely = (name: string): string => name.toLowerCase().replace(/[^\p{L}\d]/gu, "");

/** By its exact name, or else by the only one that differs just in case and punctuation. */
export function findColumn<Column extends { readonly name: string }>(
  table: { readonly schema: string; readonly name: string; readonly columns: readonly Column[] },
  name: string,
): Column {
  const { columns } = table;
  const alike = columns.filter((column) => loosely(column.name) === loosely(name));
  const found = columns.find((column) => column.name === name) ?? (alike.length === 1 ? alike[0] : undefined);
  if (found) return found;
  const known = columns.map((column) => column.name);
  throw new MedallionError(
    "COLUMN_MISMATCH",
    `${table.schema}.${table.name} has no column "${name}". ${suggest(name, known)}`,
  );
}

/** Lets `ModifiedDate` mean the column of that name, also where the database would look for `modifieddate`. */
function spellWord({ dialect, table, filter }: Selection, index: number): string {
  const { text } = filter[index] as FilterToken;
  if (!dialect.foldsNames) return text;
  const named = table.columns.filter(({ name }) => name.toLowerCase() === text.toLowerCase());
  const before = filter.findLast((token, at) => at < index && token.kind !== "blank")?.text ?? "";
  const after = filter.find((token, at) => at > index && token.kind !== "blank")?.text ?? "";
  const isTypeOrFunction = /^(::|\.|as)$/i.test(before) || /^[(.']/.test(after);
  const [column] = named;
  const needsQuotes = column && named.length === 1 && column.name !== text.toLowerCase() && !isTypeOrFunction;
  return needsQuotes ? dialect.quote(column.name) : text;
}

/** `SELECT list FROM table WHERE …`, with every name quoted and every value bound. */
function query(selection: Selection, list: string, range?: Range | "nothing"): Query {
  const { dialect, table, filter } = selection;
  const values: Bound[] = [];
  const bind = (bound: Bound): string => dialect.placeholder(values.push(bound), bound.type);
  const written = filter.map(({ kind, text }, index) => {
    if (kind !== "parameter") return kind === "word" ? spellWord(selection, index) : text;
    const bound = selection.values.get(text.slice(1));
    if (bound) return bind(bound);
    const known = [...selection.values.keys()].map((name) => `:${name}`);
    throw new MedallionError(
      "DEFINITION_INVALID",
      `filter uses ${text}, which is no parameter. ${suggest(text, known)}`,
    );
  });
  const conditions = written.length > 0 ? [`(${written.join("").trim()})`] : [];
  if (range === "nothing") conditions.push("1 = 0");
  else if (range) {
    const column = dialect.quote(range.column.name);
    if (range.from) conditions.push(`${column} >= ${bind(range.from)}`);
    if (range.to)
      conditions.push(
        range.from ? `${column} < ${bind(range.to)}` : `(${column} < ${bind(range.to)} OR ${column} IS NULL)`,
      );
  }
  const from = dialect.tableText?.(table) ?? `${dialect.quote(table.schema)}.${dialect.quote(table.name)}`;
  const where = conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : "";
  return { text: `SELECT ${list} FROM ${from}${where}`, values };
}

const exactly = (column: SourceColumn, expression: string): string => column.select?.(expression) ?? expression;

function expressions({ dialect, columns }: Selection): string[] {
  return columns.map(([, column]) => exactly(column, dialect.quote(column.name)));
}

/** With `"nothing"`, the database checks the query and reads no row. */
export function rowsQuery(selection: Selection, range?: Range | "nothing"): Query {
  return query(selection, expressions(selection).join(", "), range);
}

export function boundsQuery(selection: Selection, column: SourceColumn): Query {
  const name = selection.dialect.quote(column.name);
  return query(selection, `${exactly(column, `MIN(${name})`)}, ${exactly(column, `MAX(${name})`)}`);
}

/** A query whose result changes if any selected value does: one row of sums, where the database can hash. */
export function checksumQuery(selection: Selection): Query {
  const hash = selection.dialect.rowHash?.(expressions(selection));
  if (hash === undefined) return rowsQuery(selection);
  const { text, values } = query(selection, `${hash} AS h`);
  // CONCAT makes text of the sum, which a driver would round.
  return { text: `SELECT CONCAT(SUM(h), '') FROM (${text}) AS hashed`, values };
}
