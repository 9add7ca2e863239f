import { createReadStream } from "node:fs";
import { type Session, sqlMessage } from "../../engines/duckdb/engine.js";
import { columnList, exactPath, literal } from "../../engines/duckdb/sql-text.js";
import { MedallionError } from "../../errors.js";
import type { Seed } from "../manifest/nodes.js";

/** How a seed's file is read. */
export interface SeedShape {
  readonly columns: readonly (readonly [name: string, type: string])[];
  /** Whether DuckDB has to find out how its dates are written. */
  readonly sniffs?: boolean;
  /** Why the file cannot be read. It then has no columns. */
  readonly problem?: string;
}

const SAMPLE_ROWS = 50;
const DAY = String.raw`\d{4}-\d\d?-\d\d?`;
const NUMBER = String.raw`[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`;
const NOT_FINITE = "(?i)[+-]?(nan|inf|infinity)";

/** dbt gives a column the first type that suits all its values. Each is a condition on one value. */
const TYPES: readonly (readonly [type: string, suits: (value: string) => string])[] = [
  ["INTEGER", (value) => `${isWhole(value)} AND TRY_CAST(${value} AS INTEGER) IS NOT NULL`],
  // dbt takes these for integers too, and then fails to load them.
  ["BIGINT", (value) => `${isWhole(value)} AND TRY_CAST(${value} AS BIGINT) IS NOT NULL`],
  [
    "DOUBLE",
    (value) =>
      `regexp_full_match(${value}, '${NUMBER}|${NOT_FINITE}') AND NOT regexp_full_match(${value}, '[+-]?\\d{19,}')`,
  ],
  ["DATE", (value) => `regexp_full_match(${value}, '${DAY}') AND TRY_CAST(${value} AS DATE) IS NOT NULL`],
  ["TIMESTAMP", (value) => isTime(value, String.raw`${DAY} \d\d?:\d\d?:\d\d?`)],
  ["TIMESTAMP", (value) => isTime(value, `${DAY}T.+`)],
  ["BOOLEAN", (value) => `lower(${value}) IN ('true', 'false')`],
];

function isWhole(value: string): string {
  return `regexp_full_match(${value}, '${NUMBER}') AND TRY_CAST(${value} AS DOUBLE) % 1 = 0`;
}

function isTime(value: string, pattern: string): string {
  return `regexp_full_match(${value}, '${pattern}') AND TRY_CAST(${value} AS TIMESTAMP) IS NOT NULL`;
}

/** Reads the file as dbt-duckdb's COPY does. */
export function seedQuery(path: string, { delimiter }: Seed, { columns, sniffs }: SeedShape): string {
  const types = columns.map(([name, type]) => `${literal(name)}: ${literal(type)}`);
  const dialect = `header = true, delim = ${literal(delimiter)}, quote = '"', escape = '"', auto_detect = ${sniffs === true}`;
  return `select * from read_csv(${literal(exactPath(path))}, ${dialect},
  nullstr = ['', 'null', 'NULL', 'Null'], columns = {${types.join(", ")}})`;
}

async function firstRows(path: string, delimiter: string): Promise<string[][]> {
  const { parse } = await import("csv-parse");
  const parser = parse({ delimiter, bom: true, to: SAMPLE_ROWS, relax_column_count: true, relax_quotes: true });
  const file = createReadStream(path).on("error", (error) => parser.destroy(error));
  try {
    return await file.pipe(parser).toArray();
  } finally {
    file.destroy();
  }
}

/** dbt names a column with no name by its letter, and numbers a name that is repeated. */
function namesOf(header: readonly string[]): string[] {
  const names: string[] = [];
  for (const [index, given] of header.entries()) {
    const name = given || String.fromCharCode(97 + (index % 26)).repeat(Math.floor(index / 26) + 1);
    let count = 1;
    while (names.includes(count === 1 ? name : `${name}_${count}`)) count++;
    names.push(count === 1 ? name : `${name}_${count}`);
  }
  return names;
}

async function inferTypes(session: Session, text: string, names: readonly string[]): Promise<Map<string, string>> {
  if (names.length === 0) return new Map();
  const cells = `SELECT DISTINCT unnest(range(${names.length})) AS place, trim(unnest([${columnList(names)}]), E' \\t\\r\\n') AS v FROM (${text})`;
  const cases = TYPES.map(([type, suits]) => `WHEN bool_and(${suits("v")}) THEN '${type}'`);
  const found = await session.all<{ place: bigint; type: string }>(
    `SELECT place, CASE ${cases.join(" ")} ELSE 'VARCHAR' END AS type FROM (${cells}) WHERE lower(v) NOT IN ('', 'null') GROUP BY place`,
  );
  // A column with no value at all is an integer.
  return new Map(
    names.map((name, index) => [name, found.find(({ place }) => Number(place) === index)?.type ?? "INTEGER"]),
  );
}

/** The columns that `dbt seed` would give the file: those of `column_types`, and for the rest what dbt infers. */
export async function seedShape(
  session: Session,
  path: string,
  seed: Seed,
  floatIsDouble: boolean,
): Promise<SeedShape> {
  try {
    const [header, ...rows] = await firstRows(path, seed.delimiter);
    if (!header) throw new MedallionError("FILE_INVALID", "it has no header.");
    const names = namesOf(header);
    const declared = new Map(Object.entries(seed.columnTypes));
    if (floatIsDouble)
      for (const [name, type] of declared) if (/^\s*float\s*$/i.test(type)) declared.set(name, "DOUBLE");
    const asText = seedQuery(path, seed, { columns: names.map((name) => [name, "VARCHAR"]) });
    const inferred = await inferTypes(
      session,
      asText,
      names.filter((name) => !declared.has(name)),
    );
    const isOddDate = (value: string, index: number): boolean =>
      /date|timestamp/i.test(declared.get(names[index] as string) ?? "") && !/^(\d{4}-|null$|$)/i.test(value);
    return {
      columns: names.map((name) => [name, declared.get(name) ?? (inferred.get(name) as string)]),
      ...(rows.some((row) => row.some(isOddDate)) && { sniffs: true }),
    };
  } catch (error) {
    return { columns: [], problem: sqlMessage(error).split("\nPossible")[0]?.trim() ?? "" };
  }
}
