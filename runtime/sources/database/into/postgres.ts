import { type DataType, isNested } from "../../../define/data-type.js";
import type { Delivery } from "../../../define/destination.js";
import { literal as duckLiteral, identifier } from "../../../engines/duckdb/sql-text.js";
import { splitType } from "../dialect.js";
import { postgres as dialect, openPostgres, type PostgresClient } from "../dialects/postgres.js";
import { copyIn } from "../dialects/postgres-copy.js";
import { growingFile } from "./growing-file.js";
import { inUtc, jsonText } from "./json-text.js";
import { tableHash } from "./mark.js";
import {
  type Capacity,
  type Change,
  FITS_DOUBLE,
  type Kind,
  NESTED,
  type Pair,
  type StoredTable,
  type TableColumn,
  type Target,
  TEXT,
  WHOLE,
} from "./target.js";

const { quote } = dialect;
const literal = (text: string): string => `E'${text.replace(/['\\]/g, "$&$&")}'`;

/** Each statement has to see what the write before it committed. With row security off, a policy fails the write. */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL TimeZone = 'UTC'; SET LOCAL row_security = off;
  SET LOCAL synchronous_commit = on; SET LOCAL idle_in_transaction_session_timeout = 0`;

const CATALOGUE = `
  SELECT json_build_object(
    'comment', coalesce(obj_description(c.oid, 'pg_class'), ''),
    'columns', ARRAY(
      SELECT json_build_object('name', attname, 'type', format_type(atttypid, atttypmod), 'nullable', NOT attnotnull)
      FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum),
    'indexed', ARRAY(
      SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0] WHERE indrelid = c.oid),
    'obstacle', CASE WHEN c.relkind NOT IN ('r', 'p') THEN 'is a view, or something else that is no ordinary table' END,
    'cascadesTo', (
      SELECT min(conrelid::regclass::text) FROM pg_constraint
      WHERE confrelid = c.oid AND conrelid <> c.oid AND confdeltype IN ('c', 'n', 'd'))) AS found
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE n.nspname = $1 AND c.relname = $2`;

/** JSON is not `jsonb`, which would reorder an object's members and drop repeated ones. */
const TYPES: Partial<Record<Kind, string>> = {
  tinyint: "smallint",
  smallint: "smallint",
  int: "integer",
  bigint: "bigint",
  float: "real",
  double: "double precision",
  string: "text",
  boolean: "boolean",
  date: "date",
  timestamp: "timestamp with time zone",
  timestampNtz: "timestamp without time zone",
  binary: "bytea",
};

function capacityOf(type: string): Capacity {
  const [size, scale] = splitType(type).sizes;
  const whole = { kinds: WHOLE };
  const text: Capacity = { kinds: TEXT, characters: size, lacks: ["NUL"] };
  const capacities: Partial<Record<string, Capacity>> = {
    smallint: whole,
    integer: whole,
    bigint: whole,
    numeric: { kinds: (scale ?? 0) < 0 ? [] : [...WHOLE, "decimal"], decimals: scale },
    real: { kinds: ["float"] },
    "double precision": { kinds: FITS_DOUBLE },
    text,
    "character varying": text,
    uuid: { kinds: ["string"], pattern: "[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}" },
    json: { kinds: ["json", ...NESTED] },
    jsonb: { kinds: NESTED },
    boolean: { kinds: ["boolean"] },
    date: { kinds: ["date"] },
    "timestamp with time zone": { kinds: ["timestamp"], decimals: size },
    "timestamp without time zone": { kinds: ["timestampNtz"], decimals: size },
    bytea: { kinds: ["binary"] },
  };
  return capacities[type.replace(/\(.*\)/, "")] ?? { kinds: [] };
}

function cellOf({ field: { name, type }, column }: Pair): string {
  const value = identifier(name);
  if (isNested(type)) return jsonText(value, type);
  if (type.kind === "binary") return `'\\x' || hex(${value})`;
  if (type.kind === "timestamp") return inUtc(value);
  return type.kind === "float" && column.type !== "real" ? `CAST(${value} AS DOUBLE)` : value;
}

/** The rows go as CSV, which the server reads while DuckDB is still writing it. */
async function copyRows(
  { client, DriverQuery }: PostgresClient,
  table: string,
  pairs: readonly Pair[],
  delivery: Delivery,
): Promise<number> {
  const cells = pairs.map((pair, at) => `${cellOf(pair)} AS c${at}`).join(", ");
  // Unquoted, a text of `\.` alone on a line would end the rows.
  const quoting = pairs.length === 1 ? ", FORCE_QUOTE *" : "";
  const path = delivery.scratchPath(".csv");
  const options = `FORMAT csv, HEADER false, NEW_LINE '\\n', USE_TMP_FILE false${quoting}`;
  const writing = delivery.sql(`COPY (SELECT ${cells} FROM (${delivery.query})) TO ${duckLiteral(path)} (${options})`);
  const ended = writing.catch(() => {});
  const names = pairs.map(({ column }) => quote(column.name)).join(", ");
  const statement = `COPY ${table} (${names}) FROM STDIN (FORMAT csv, ENCODING 'UTF8')`;
  // The step's connection runs one statement at a time.
  return copyIn(DriverQuery, client, statement, growingFile(path, writing)).finally(() => ended);
}

const declared = ({ name, type }: TableColumn): string => `${quote(name)} ${type}`;

function definitionOf(table: string, { stored, added, dropped, retyped, comment }: Change): string[] {
  const alterations = [
    ...dropped.map(({ name }) => `DROP COLUMN ${quote(name)}`),
    ...retyped.map(({ name, type }) => `ALTER COLUMN ${quote(name)} TYPE ${type} USING NULL`),
    ...added.map((column) => `ADD COLUMN ${declared(column)}`),
  ];
  const altered = alterations.length > 0 ? [`ALTER TABLE ${table} ${alterations.join(", ")}`] : [];
  return [
    ...(retyped.length > 0 ? [`DELETE FROM ${table}`] : []),
    ...(stored ? altered : [`CREATE TABLE ${table} (${added.map(declared).join(", ")})`]),
    ...(comment === stored?.comment ? [] : [`COMMENT ON TABLE ${table} IS ${literal(comment)}`]),
  ];
}

function explainDependants(error: Error & { code?: string; detail?: string }): never {
  if (!["2BP01", "0A000"].includes(error.code ?? "") || !error.detail) throw error;
  throw new Error(`${error.message} (${error.detail}). Undo the change of columns, or drop what depends on them`);
}

export const postgres: Target = {
  async open(address, timeoutMs, wanted) {
    const connection = await openPostgres(address, timeoutMs);
    const { client, cancel, close } = connection;
    const run = async (statement: string): Promise<number> => (await client.query(statement)).rowCount ?? 0;
    let known = wanted.schema;
    const schema = async (): Promise<string> => {
      known ??= (await client.query("SELECT current_schema() AS name")).rows[0].name ?? undefined;
      if (known === undefined) throw new Error("the user has no schema of its own. Give into() the option schema");
      return known;
    };
    return {
      cancel,
      close,
      run,
      load: (table, pairs, delivery) => copyRows(connection, table, pairs, delivery),
      async lock() {
        await run(BEGIN);
        const key = BigInt(`0x${tableHash(await schema(), wanted.name)}`);
        await run(`SELECT pg_advisory_xact_lock(${key})`);
      },
      async describe() {
        const [row] = (await client.query(CATALOGUE, [await schema(), wanted.name])).rows;
        return row && (JSON.parse(row.found) as StoredTable);
      },
      async commit(change, fill) {
        const table = `${quote(await schema())}.${quote(wanted.name)}`;
        for (const statement of definitionOf(table, change)) await run(statement).catch(explainDependants);
        await fill(table);
        if (change.index.length > 0)
          await run(`CREATE INDEX ON ${table} (${change.index.map(({ name }) => quote(name))})`);
        // Behind a pooler the session outlives this client, and with it any temporary table.
        await run("DISCARD TEMP; COMMIT");
      },
    };
  },
  typeOf: (type: DataType) =>
    type.kind === "decimal" ? `numeric(${type.precision},${type.scale})` : (TYPES[type.kind] ?? "json"),
  capacityOf,
  names: { most: 63, unit: "bytes" },
  literal,
  exactly: (text) => `CAST(${text} AS text) COLLATE "C"`,
  insert: "INSERT",
  update: (table, incoming, columns, match) =>
    `UPDATE ${table} AS kept SET ${columns.map((name) => `${name} = incoming.${name}`)} FROM ${incoming} AS incoming WHERE ${match}`,
};
