// The narrowest type that every value of a column survives, judged by the very SQL that would load it.
import type * as DuckDB from "@duckdb/node-api";
import type { DataType, Field } from "../../define/data-type.js";
import { duckdb } from "../../engines/duckdb/library.js";
import { pathList } from "../../engines/duckdb/sql-text.js";
import type { Reading, Table, TableColumn } from "./reading.js";
import { decideStyles, type Styles } from "./styles.js";
import { parserFor } from "./table-query.js";
import { candidateTypes, EVIDENCE } from "./type-evidence.js";
import { replaced, trimmed, unmarked } from "./value-sql.js";

const TEXT: DataType = { kind: "string" };

export function dataTypeOf(type: DuckDB.DuckDBType): DataType {
  const id = duckdb().DuckDBTypeId;
  const slot = (inner: DuckDB.DuckDBType) => ({ type: dataTypeOf(inner), nullable: true });
  if (type.alias === "JSON") return { kind: "json" };
  if (type.typeId === id.DECIMAL) return { kind: "decimal", precision: type.width, scale: type.scale };
  if (type.typeId === id.LIST || type.typeId === id.ARRAY) return { kind: "array", element: slot(type.valueType) };
  if (type.typeId === id.MAP)
    return { kind: "map", key: { ...slot(type.keyType), nullable: false }, value: slot(type.valueType) };
  if (type.typeId === id.STRUCT) {
    return {
      kind: "struct",
      fields: type.entryTypes.map((inner, index) => ({ name: type.entryNames[index] as string, ...slot(inner) })),
    };
  }
  const kinds = [
    [/^TINYINT$/, "tinyint"],
    [/^(UTINYINT|SMALLINT)$/, "smallint"],
    [/^(USMALLINT|INTEGER)$/, "int"],
    [/^(UINTEGER|U?BIGINT)$/, "bigint"],
    [/^FLOAT$/, "float"],
    [/^DOUBLE$/, "double"],
    [/^BOOLEAN$/, "boolean"],
    [/^DATE$/, "date"],
    [/^TIMESTAMP_TZ$/, "timestamp"],
    [/^TIMESTAMP/, "timestampNtz"],
    [/^BLOB$/, "binary"],
  ] as const;
  return { kind: kinds.find(([name]) => name.test(id[type.typeId] as string))?.[1] ?? "string" };
}

const rowsOf = (table: Table): string =>
  `(SELECT * FROM ${table.scan(pathList([table.path]))} WHERE ${table.fault ?? "NULL"} IS NULL)`;

export async function alwaysFilled(table: Table, reading: Reading): Promise<boolean[]> {
  const verdicts = table.columns.map(({ sql }, index) => `bool_and(${sql} IS NOT NULL) AS v${index}`);
  const [row] = await reading.sql(`SELECT ${["count(*)", ...verdicts].join(", ")} FROM ${rowsOf(table)}`);
  return verdicts.map((_, index) => row?.[`v${index}`] === true);
}

/**
 * Aggregates over each column's values: `cell` as it is held, and `x` as its trimmed text, or null if that is blank.
 * The columns are stacked, so that a wide table does not repeat the SQL for each.
 */
async function summaries(
  table: Table,
  columns: readonly TableColumn[],
  aggregates: readonly string[],
  reading: Reading,
): Promise<Record<string, unknown>[]> {
  const stacked = `SELECT unnest(range(${columns.length})) AS nth, unnest([${columns.map(({ sql }) => sql).join(", ")}]) AS cell FROM ${rowsOf(table)}`;
  const rows = await reading.sql(`SELECT ${aggregates.join(", ")}
    FROM (SELECT *, nullif(${trimmed(unmarked("cell"))}, '') AS x FROM (${stacked})) GROUP BY nth ORDER BY nth`);
  return columns.map((_, index) => rows[index] ?? {});
}

const significantDigits = (number: string): string => `trim(${replaced(number, "[eE].*|[^0-9]", "", "g")}, '0')`;

/** SQL for whether a value loads as the type, with all its digits. */
function survives(name: string, type: DataType, styles: Styles): string {
  const parser = (cast: string) => parserFor(name, type, styles, "cell", cast);
  const value = parser(parser("")?.cast ?? "")?.value;
  if (type.kind !== "double") return `${value} IS NOT NULL`;
  return `coalesce(${significantDigits(`CAST(${value} AS VARCHAR)`)} = ${significantDigits("x")}, false)`;
}

interface Guess {
  readonly source: TableColumn;
  readonly nullable: boolean;
  /** Narrowest first. None for text. */
  types: readonly DataType[];
}

/** Drops the types that some value does not survive. Columns with the same trials share a query. */
async function tryTypes(guesses: readonly Guess[], table: Table, styles: Styles, reading: Reading): Promise<void> {
  const alike = new Map<string, Guess[]>();
  for (const guess of guesses.filter(({ types }) => types.length > 0)) {
    const { name } = guess.source.column;
    const key = JSON.stringify([guess.types, styles.numbers.get(name), styles.dates.get(name)]);
    alike.set(key, [...(alike.get(key) ?? []), guess]);
  }
  for (const group of alike.values()) {
    const [{ source, types }] = group as [Guess];
    const trials = types.map(
      (type, index) => `bool_and(x IS NULL OR ${survives(source.column.name, type, styles)}) AS v${index}`,
    );
    const verdicts = await summaries(
      table,
      group.map((guess) => guess.source),
      trials,
      reading,
    );
    for (const [at, guess] of group.entries()) guess.types = types.filter((_, index) => verdicts[at]?.[`v${index}`]);
  }
}

/** For a table of text. */
export async function inferFields(table: Table, reading: Reading): Promise<{ fields: Field[]; styles: Styles }> {
  const found = await summaries(table, table.columns, ["bool_and(x IS NOT NULL) AS filled", ...EVIDENCE], reading);
  const guesses = table.columns.map((source, index): Guess => {
    const evidence = found[index] ?? {};
    return {
      source,
      nullable: !evidence.filled,
      types: candidateTypes(source.header, evidence, table.marksText ?? false),
    };
  });
  const typed = (): Guess[] => guesses.filter(({ types }) => types.length > 0);

  // The loader learns nothing from a column of text, so the styles are decided again when a column proves to be that.
  for (;;) {
    const columns = typed().map(({ source, types }) => ({
      ...source,
      column: { ...source.column, type: types.at(-1) ?? TEXT },
    }));
    const styles = await decideStyles({ ...table, columns }, reading);
    await tryTypes(guesses, table, styles, reading);
    if (typed().length < columns.length) continue;
    const fields = guesses.map(({ source: { column, header }, nullable, types: [type = TEXT] }) => ({
      name: column.name,
      type,
      nullable,
      description: header,
    }));
    return { fields, styles };
  }
}
