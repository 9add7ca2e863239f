import type { DataType, Field } from "../../define/data-type.js";
import { identifier, literal, pathList, sqlType } from "../../engines/duckdb/sql-text.js";
import { isPlainTime, plainTime, plainTimeType, timeValue } from "./dates.js";
import { nestedValue } from "./nested-values.js";
import { isPlainNumber, numberValue } from "./numbers.js";
import { type FilesOptions, nullsFor } from "./options.js";
import type { Table, TableColumn } from "./reading.js";
import type { Styles } from "./styles.js";
import { booleanValue, isOneOf, matches, trimmed, unmarked } from "./value-sql.js";

/** A table, and how its values are written. */
export interface Styled {
  readonly table: Table;
  readonly styles: Styles;
}

interface Parser {
  /** DuckDB's own cast, which is quick but takes too much. */
  readonly cast: string;
  /** Null if the text is no such value. */
  readonly value: string;
}

/** `text` and `cast` name columns. Undefined where the file's value goes to the column as it is. */
export function parserFor(
  name: string,
  type: DataType,
  styles: Styles,
  text: string,
  cast: string,
): Parser | undefined {
  // The step's own cast then judges whether a float holds the double.
  if (type.kind === "float") return parserFor(name, { kind: "double" }, styles, text, cast);
  const [number, date] = [styles.numbers.get(name), styles.dates.get(name)];
  const choice = (isPlain: string, plain: string, other: string): string =>
    `CASE WHEN ${isPlain} THEN ${plain} WHEN ${text} IS NOT NULL THEN ${other} END`;
  if (number) {
    const value = choice(isPlainNumber(text, cast, type, number), cast, numberValue(text, type, number));
    return { cast: `TRY_CAST(${text} AS ${sqlType(type)})`, value };
  }
  if (date) {
    const value = choice(isPlainTime(text, cast, type), plainTime(cast, type), timeValue(text, type, date));
    return { cast: `TRY_CAST(${text} AS ${plainTimeType(type)})`, value };
  }
  return type.kind === "boolean" ? { cast: "NULL", value: booleanValue(text) } : undefined;
}

/** A column's text, or null where `nulls` lists it. */
export function cellOf({ sql, holds, column }: TableColumn, options: FilesOptions): string {
  const nulls = nullsFor(options, column.name);
  if (holds !== "text" || nulls.length === 0) return sql;
  return `CASE WHEN NOT ${isOneOf(`trim(${unmarked(sql)})`, nulls)} THEN ${sql} END`;
}

const writtenText = (text: string): string => `nullif(${trimmed(unmarked(text))}, '')`;

const UNCLEAN = "error('the file has to be read line by line')";

/** From this many columns of one type and style on, they are parsed as one list. Planning a parser is costly. */
const MANY_COLUMNS = 12;

/** The lists' SQL, and by position where a column's value is in them. */
function parsedLists({ table, styles }: Styled): { lists: string[]; members: Map<number, string> } {
  const alike = new Map<string, number[]>();
  for (const [index, { column, holds, shaped }] of table.columns.entries()) {
    if (holds !== "text" || shaped) continue;
    const key = JSON.stringify([
      column.type,
      column.nullable,
      styles.numbers.get(column.name),
      styles.dates.get(column.name),
    ]);
    alike.set(key, [...(alike.get(key) ?? []), index]);
  }
  const lists: string[] = [];
  const members = new Map<number, string>();
  for (const indexes of alike.values()) {
    const { name, type, nullable } = (table.columns[indexes[0] as number] as TableColumn).column;
    const cast = parserFor(name, type, styles, "cell", "")?.cast;
    if (cast === undefined || indexes.length < MANY_COLUMNS) continue;
    const parsed = parserFor(name, type, styles, "cell", cast)?.value as string;
    const isMissing = nullable ? `${writtenText("cell")} IS NOT NULL` : "true";
    const value = table.place ? parsed : `coalesce(${parsed}, CASE WHEN ${isMissing} THEN ${UNCLEAN} END)`;
    const list = `list${lists.length}`;
    lists.push(`list_transform([${indexes.map((index) => `x${index}`).join(", ")}], lambda cell: ${value}) AS ${list}`);
    for (const [at, index] of indexes.entries()) members.set(index, `${list}[${at + 1}]`);
  }
  return { lists, members };
}

/** The SQL for one column, at each level of the query. */
function columnSql(
  source: TableColumn,
  index: number,
  { table, styles }: Styled,
  member: string | undefined,
): { cast: string[]; value: string; out: string[] } {
  const { column, holds, shaped } = source;
  const text = `x${index}`;
  const cast = `y${index}`;
  const value = `z${index}`;
  const parser = shaped
    ? { cast: shaped, value: `CASE WHEN ${text} IS NOT NULL THEN ${nestedValue(cast, column.type)} END` }
    : holds === "text"
      ? parserFor(column.name, column.type, styles, text, cast)
      : undefined;
  const name = identifier(column.name);
  const written = writtenText(text);
  // Trimming is slow, and few values need it.
  const asWritten = `CASE WHEN ${matches(text, "[!-~](.*[!-~])?")} THEN ${text} ELSE ${written} END`;
  const levels = {
    cast: parser && !member ? [`${parser.cast} AS ${cast}`] : [],
    value: `${member ?? parser?.value ?? text} AS ${value}`,
  };
  if (table.place) {
    const shown = parser ? [`${asWritten} AS ${identifier(`__written:${column.name}`)}`] : [];
    return { ...levels, out: [`${value} AS ${name}`, ...shown] };
  }
  if (member) return { ...levels, out: [`${value} AS ${name}`] };
  const isMissing = column.nullable ? parser && `${text} IS NOT NULL AND ${written} IS NOT NULL` : "true";
  const checked = `CASE WHEN ${value} IS NOT NULL THEN ${value} WHEN ${isMissing} THEN ${UNCLEAN} END`;
  return { ...levels, out: [`${isMissing ? checked : value} AS ${name}`] };
}

/** One query for tables of one layout and style. It gives the declared columns by name. */
export function tableQuery(group: readonly Styled[], columns: readonly Field[], options: FilesOptions): string {
  const [first] = group as [Styled];
  const { table } = first;
  const { pathColumn, computed = {} } = options;
  const { lists, members } = parsedLists(first);
  const parts = table.columns.map((source, index) => columnSql(source, index, first, members.get(index)));
  const labels = group.map(({ table: { path, label } }) => `(${literal(path)}, ${literal(label)})`);
  const isLabelled = group.length > 1 && (pathColumn !== undefined || table.place !== undefined);
  const scan = table.scan(pathList(group.map(({ table: { path } }) => path)));
  const from = isLabelled
    ? `${scan} LEFT JOIN (VALUES ${labels.join(", ")}) AS labels(__path, __label) ON __file = __path`
    : scan;

  const cells = [
    `${isLabelled ? "__label" : literal(table.label)} AS label`,
    ...table.columns.map((source, index) => `${cellOf(source, options)} AS x${index}`),
    ...table.columns.flatMap(({ shaped }) => shaped ?? []),
    ...(table.place ? [`${table.place} AS place`, `CAST(${table.fault ?? "NULL"} AS VARCHAR) AS fault`] : []),
  ];
  const guard =
    table.fault && !table.place ? `WHERE CASE WHEN ${table.fault} IS NULL THEN true ELSE ${UNCLEAN} END` : "";
  const absent = columns.filter((column) => !table.columns.some((source) => source.column === column));
  const out = [
    ...parts.flatMap((part) => part.out),
    ...absent.map(({ name, type }) => `CAST(NULL AS ${sqlType(type)}) AS ${identifier(name)}`),
    ...(pathColumn === undefined ? [] : [`label AS ${identifier(pathColumn)}`]),
    ...(table.place ? ["label || ', ' || place AS __origin", "fault AS __fault"] : []),
  ];
  const levels = [[...lists, ...parts.flatMap((part) => part.cast)], parts.map((part) => part.value)];
  const parsed = levels.reduce(
    (inner, added) => `SELECT ${["*", ...added].join(", ")} FROM (${inner})`,
    `SELECT ${cells.join(", ")} FROM ${from} ${guard}`,
  );
  const added = Object.entries(computed).map(([name, sql]) => `(\n${sql}\n) AS ${identifier(name)}`);
  return `SELECT ${["*", ...added].join(", ")} FROM (SELECT ${out.join(", ")} FROM (${parsed}))`;
}

/** Files that are laid out and written alike share a scan, so a thousand of them do not make a thousand queries. */
export function groupAlike(tables: readonly Styled[]): Styled[][] {
  const groups = new Map<string, Styled[]>();
  for (const styled of tables) {
    const { table, styles } = styled;
    const columns = table.columns.map(({ column, sql, holds }) => [column.name, sql, holds]);
    const key = JSON.stringify([
      table.scan(""),
      table.place,
      table.fault,
      columns,
      [...styles.numbers],
      [...styles.dates],
    ]);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(styled);
  }
  return [...groups.values()];
}
