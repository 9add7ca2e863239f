import type { Connection, Query, SourceColumn } from "../dialect.js";
import { type Range, rowsQuery, type Selection } from "../select.js";

/** Takes a line, with its line feed. Bytes are good only during the call. */
export type TakeLine = (line: string | Buffer) => void;

/**
 * How one product gives rows as lines of text for DuckDB. The lines are in the text format of PostgreSQL's COPY: tabs
 * between cells, `\N` for null, and backslash escapes. A last cell follows the columns, so that no line is blank.
 */
export interface LineFormat {
  /** Whether lines can carry the column. */
  carries(column: SourceColumn): boolean;
  /** The positions of the columns in the order of their cells, if that is not their own. */
  cellOrder?(selection: Selection): number[];
  /** False if it stopped at a row that no line can hold. The connection may then be in the middle of a query. */
  send(connection: Connection, selection: Selection, range: Range | undefined, take: TakeLine): Promise<boolean>;
  /** DuckDB's SQL for the value of a cell that is not text. It gives null for one that does not fit. */
  value(cell: string, column: SourceColumn): string;
  /** DuckDB's SQL for the text of a row that the server hashes. Without it, the lines themselves are hashed. */
  hashedText?(cells: readonly (readonly [cell: string, column: SourceColumn])[]): string;
  /** Has the server sum the hashes of that text, where the dialect's `rowHash` hashes another. */
  sumQuery?(selection: Selection): Query;
}

/** The selection's query, with other expressions in place of its columns. */
export function queryOf(selection: Selection, expressions: readonly string[], range?: Range): Query {
  const [any] = selection.table.columns as [SourceColumn];
  const columns = expressions.map((expression) => ["", { ...any, select: () => expression }] as const);
  return rowsQuery({ ...selection, columns }, range);
}

export function expressionOf({ dialect }: Selection, column: SourceColumn): string {
  const name = dialect.quote(column.name);
  return column.select?.(name) ?? name;
}

/** SQL that escapes text for a cell. `character` spells a character by its code, which no SQL mode can misread. */
export function escaped(text: string, character: (code: number) => string): string {
  const backslash = character(92);
  let result = `replace(${text}, ${backslash}, concat(${backslash}, ${backslash}))`;
  for (const [code, letter] of Object.entries({ 9: "t", 10: "n", 13: "r" }))
    result = `replace(${result}, ${character(Number(code))}, concat(${backslash}, '${letter}'))`;
  return result;
}

/** DuckDB's SQL for the text that a cell stands for. */
export function unescaped(cell: string): string {
  let piece = "piece";
  for (const [code, letter] of Object.entries({ 8: "b", 9: "t", 10: "n", 11: "v", 12: "f", 13: "r" }))
    piece = `replace(${piece}, '\\${letter}', chr(${code}))`;
  const pieces = `list_transform(string_split(${cell}, '\\\\'), lambda piece: ${piece})`;
  return `CASE WHEN contains(${cell}, '\\') THEN array_to_string(${pieces}, '\\') ELSE ${cell} END`;
}
