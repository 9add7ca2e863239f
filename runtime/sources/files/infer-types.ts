// The narrowest type that every value of a column fits, judged by the very SQL that would load it.
import type * as DuckDB from "@duckdb/node-api";
import type { DataType, Field } from "../../define/data-type.js";
import { duckdb } from "../../engines/duckdb/library.js";
import { pathList } from "../../engines/duckdb/sql-text.js";
import type { Reading, Table, TableColumn } from "./reading.js";
import { decideStyles, type Styles } from "./styles.js";
import { parserFor } from "./table-query.js";
import { matches, trimmed, unmarked } from "./value-sql.js";

const TEXT: DataType = { kind: "string" };

/** A leading zero or plus marks a code or a phone number, and so does a row of digits that no number type holds. */
const FAMILIES: readonly { pattern: string; unless?: string; types: readonly DataType[] }[] = [
  { pattern: "(?i)true|false", types: [{ kind: "boolean" }] },
  { pattern: String.raw`-?(0|[1-9]\d*)`, types: [{ kind: "int" }, { kind: "bigint" }] },
  {
    pattern: String.raw`(?i)([a-z]{3,9}\.?,? )?(\d{1,4}[/.-] ?\d\d?[/.-] ?\d{1,4}|\d{1,4}(st|nd|rd|th)?[ .-]+[a-z]{3,9}[ ,.-]+\d{2,4}|[a-z]{3,9}\.? \d\d?(st|nd|rd|th)?,? \d{4})([t, ].*)?`,
    unless: String.raw`\d{1,3}(\.\d{3})+(,\d+)?|\d\d?\.\d\d?\.\d|\d\.\d+\.\d\d?`,
    types: [{ kind: "date" }, { kind: "timestampNtz" }, { kind: "timestamp" }],
  },
  {
    pattern: String.raw`[(−-]?(R?\p{Sc}\s?)?[.,]?\d[\d.,'’ \x{A0}\x{202F}]*([eE][+-]?\d+)?\p{Sc}?[)-]?`,
    unless: String.raw`0\d.*|-?\d{18,}|.*\d( \d\d|( \d{4})+)`,
    types: [{ kind: "decimal", precision: 18, scale: 2 }, { kind: "double" }],
  },
];

export function dataTypeOf(type: DuckDB.DuckDBType): DataType {
  const id = duckdb().DuckDBTypeId;
  const slot = (inner: DuckDB.DuckDBType) => ({ type: dataTypeOf(inner), nullable: true });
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
    [/^(U?TINYINT|U?SMALLINT|INTEGER)$/, "int"],
    [/^(UINTEGER|U?BIGINT)$/, "bigint"],
    [/^(FLOAT|DOUBLE)$/, "double"],
    [/^BOOLEAN$/, "boolean"],
    [/^DATE$/, "date"],
    [/^TIMESTAMP_TZ$/, "timestamp"],
    [/^TIMESTAMP/, "timestampNtz"],
    [/^BLOB$/, "binary"],
  ] as const;
  return { kind: kinds.find(([name]) => name.test(id[type.typeId] as string))?.[1] ?? "string" };
}

/** Whether each condition holds for all of a table's rows. One that is null for a row does not count there. */
async function allHold(table: Table, conditions: readonly string[], { sql }: Reading): Promise<boolean[]> {
  const verdicts = conditions.map((condition, index) => `coalesce(bool_and(${condition}), false) AS v${index}`);
  const rows = `SELECT * FROM ${table.scan(pathList([table.path]))} WHERE ${table.fault ?? "NULL"} IS NULL`;
  const [row] = await sql(`SELECT ${["count(*)", ...verdicts].join(", ")} FROM (${rows})`);
  return conditions.map((_, index) => row?.[`v${index}`] === true);
}

const filledText = ({ sql }: TableColumn): string => `nullif(${trimmed(unmarked(sql))}, '')`;

export const alwaysFilled = (table: Table, reading: Reading): Promise<boolean[]> =>
  allHold(
    table,
    table.columns.map(({ sql }) => `${sql} IS NOT NULL`),
    reading,
  );

/** For a table of text. */
export async function inferFields(table: Table, reading: Reading): Promise<{ fields: Field[]; styles: Styles }> {
  const tests = table.columns.flatMap((source) => [
    `${filledText(source)} IS NOT NULL`,
    ...FAMILIES.map(
      ({ pattern, unless }) =>
        `${matches(filledText(source), pattern)}${unless ? ` AND NOT ${matches(filledText(source), unless)}` : ""}`,
    ),
  ]);
  const verdicts = await allHold(table, tests, reading);
  const guesses = table.columns.map((source) => {
    const [isFilled, ...inFamily] = verdicts.splice(0, FAMILIES.length + 1);
    return { source, nullable: !isFilled, types: FAMILIES[inFamily.indexOf(true)]?.types ?? [] };
  });

  const columns = guesses.map(({ source, types }) => ({
    ...source,
    column: { ...source.column, type: types.at(-1) ?? TEXT },
  }));
  const styles = await decideStyles({ ...table, columns }, reading);
  const trials = guesses.flatMap(({ source, types }) =>
    types.map((type) => {
      const parser = (cast: string) => parserFor(source.column.name, type, styles, source.sql, cast);
      return `${parser(parser("")?.cast ?? "")?.value} IS NOT NULL OR ${filledText(source)} IS NULL`;
    }),
  );
  const fits = await allHold(table, trials, reading);
  const fields = guesses.map(({ source: { column, header }, nullable, types }) => {
    const type = types[fits.splice(0, types.length).indexOf(true)] ?? TEXT;
    return { name: column.name, type, nullable, description: header };
  });
  return { fields, styles };
}
