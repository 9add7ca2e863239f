import { type ReadRow, t } from "../define/columns.js";
import { splitNames } from "../define/name-list.js";
import { expectOptions, expectTexts, expectType, expectWhole, refuse } from "../define/validation.js";
import { LONGEST_FILTER, parametersIn } from "../sources/database/filter.js";
import { MOST_RANGES } from "../sources/database/ranges.js";

export const CONTROL_COLUMNS = {
  /** The source table's schema. */
  schema_name: t.string().describe("The source table's schema."),
  /** The source table or view. */
  table_name: t.string().describe("The source table or view."),
  /** The key's columns, with commas between. By default the source's own key. */
  primary_key: t.string().nullable().describe("The key's columns, with commas between. Null is the source's own key."),
  /** Their names in staging. By default they are put in snake_case. */
  stg_primary_key: t.string().nullable().describe("Their names in staging. Null leaves them in snake_case."),
  /** Whether the table is in the graph. */
  active: t.boolean().describe("Whether the table is in the graph."),
  /** A condition in the source's SQL. With `:since`, loads are incremental. */
  filter: t.string().nullable().describe("A condition in the source's SQL. With :since, loads are incremental."),
  /** The columns to copy, with commas between. By default all. */
  selected: t.string().nullable().describe("The columns to copy, with commas between. Null or * is all."),
  /** A column of numbers or times, whose ranges are read at once. */
  partition_column: t.string().nullable().describe("A column of numbers or times, whose ranges are read at once."),
  /** How many ranges. */
  num_partitions: t.int().nullable().describe("How many ranges."),
};

/** One table to copy. */
export type ControlRow = Readonly<ReadRow<typeof CONTROL_COLUMNS>>;

export type RowName = Pick<ControlRow, "schema_name" | "table_name">;

export type NewControlRow = RowName & Partial<ControlRow>;

const LONGEST_NAME = 256;

export const nameOf = ({ schema_name, table_name }: RowName): string => `${schema_name}.${table_name}`;

/** Ignores case, as assets' names do. */
export const identityOf = ({ schema_name, table_name }: RowName): string =>
  JSON.stringify([schema_name, table_name]).toLowerCase();

export const isIncremental = ({ filter }: ControlRow): boolean => parametersIn(filter ?? "").includes("since");

export function listIn(text: string | null): string[] | undefined {
  return text === null || text === "*" ? undefined : splitNames(text);
}

/** Refuses a field that a row does not have, or a value of the wrong type. Any may be left out. */
export function expectFields(given: unknown): void {
  expectOptions(given, Object.keys(CONTROL_COLUMNS), "a row");
  for (const [name, value] of Object.entries(given as object)) {
    if (name === "active") expectType(value, "boolean", name);
    else if (value === null || value === undefined) continue;
    else if (name === "num_partitions") expectWhole(value, 1, name);
    else expectType(value, "string", name);
  }
}

/** Fills in what is left out, and refuses what can be seen to be wrong without asking the database. */
export function completeRow(given: NewControlRow): ControlRow {
  expectFields(given);
  const text = (name: Exclude<keyof ControlRow, "active" | "num_partitions">, longest: number): string | null => {
    const value = given[name] ?? "";
    if (value.length > longest) refuse(`${name} is longer than ${longest} characters.`);
    if (/[\0\p{Surrogate}]/u.test(value)) refuse(`${name} holds a character that is not text.`);
    return value.trim() || null;
  };
  const row = {
    schema_name: text("schema_name", LONGEST_NAME) ?? refuse("schema_name is required."),
    table_name: text("table_name", LONGEST_NAME) ?? refuse("table_name is required."),
    primary_key: text("primary_key", 16 * LONGEST_NAME),
    stg_primary_key: text("stg_primary_key", 16 * LONGEST_NAME),
    active: given.active ?? true,
    filter: text("filter", LONGEST_FILTER),
    selected: text("selected", 256 * LONGEST_NAME),
    partition_column: text("partition_column", LONGEST_NAME),
    num_partitions: given.num_partitions ?? null,
  };
  for (const name of ["primary_key", "stg_primary_key", "selected"] as const) {
    const names = listIn(row[name]) ?? [];
    if (names.includes("")) refuse(`${name} has a comma with no name beside it.`);
    expectTexts(names, name);
  }
  const stray = parametersIn(row.filter ?? "").find((name) => name !== "since");
  if (stray) refuse(`filter uses :${stray}, and the only parameter is :since.`);
  const ranges = row.num_partitions ?? 1;
  if (ranges > MOST_RANGES) refuse(`num_partitions can be at most ${MOST_RANGES}, since each is a connection.`);
  if (ranges > 1 && row.partition_column === null) refuse("num_partitions needs a partition_column.");
  return row;
}
