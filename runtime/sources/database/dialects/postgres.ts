import type { Client, Query } from "pg";
import { sqlType } from "../../../engines/duckdb/sql-text.js";
import { type Address, isSwitchedOn, ROW_SECURITY_ADVICE } from "../address.js";
import {
  allRows,
  BATCH_ROWS,
  boundText,
  type CatalogueRow,
  type Connection,
  type Dialect,
  decimalOrText,
  loadDriver,
  type Mapping,
  plain,
  splitType,
  tablesFrom,
} from "../dialect.js";
import { splitArray } from "./postgres-array.js";
import { type BackendKey, cancelOnPostgres } from "./postgres-cancel.js";
import { copyOut } from "./postgres-copy.js";

/** Every value comes as text, so these decide its spelling. They last for one transaction, which suits a pooler. */
const BEGIN = `BEGIN READ ONLY; SET LOCAL DateStyle = 'ISO'; SET LOCAL IntervalStyle = 'iso_8601';
  SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'; SET LOCAL standard_conforming_strings = on;
  SET LOCAL cursor_tuple_fraction = 1`;

/** A domain counts as the type beneath it. */
const CATALOGUE = `
  SELECT n.nspname, c.relname, obj_description(c.oid, 'pg_class'), a.attname,
    (WITH RECURSIVE chain(id, modifier, depth) AS (
       SELECT a.atttypid, a.atttypmod, 0
       UNION ALL
       SELECT t.typbasetype, t.typtypmod, depth + 1 FROM chain JOIN pg_type t ON t.oid = id AND t.typtype = 'd')
     SELECT format_type(id, modifier) FROM chain ORDER BY depth DESC LIMIT 1),
    CASE WHEN a.attnotnull THEN 'NO' ELSE 'YES' END, col_description(c.oid, a.attnum),
    (SELECT array_position(k.conkey, a.attnum) FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'p')
  FROM pg_class c
  JOIN pg_namespace n ON n.oid = c.relnamespace
  JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
    AND lower(n.nspname::text) = lower(coalesce($1::text, current_schema()::text)) AND lower(c.relname::text) = lower($2::text)
  ORDER BY c.oid, a.attnum`;

/** The session keeps the server's time zone, in which views and filters are evaluated, so instants are spelt in UTC here. */
const inUtc = (instant: string): string =>
  `CASE WHEN isfinite(${instant}) THEN (${instant} AT TIME ZONE 'UTC')::text || '+00' ELSE ${instant}::text END`;

/** The text of an array or a range, with each instant in it spelt in UTC. */
const allInUtc = (column: string): string =>
  String.raw`(SELECT string_agg(coalesce(part[2], ${inUtc("part[1]::timestamptz")}), '' ORDER BY place)
    FROM regexp_matches(${column}::text, '(\d+-\d\d-\d\d [\d:.]+[+-][\d:]+)|(.)', 'g') WITH ORDINALITY parts(part, place))`;

function mapType(type: string): Mapping {
  const { name, sizes } = splitType(type);
  const hasInstants = /^(timestamp with time zone\[\]|tstz(multi)?range(\[\])?)$/.test(name);
  const text: Mapping = { type: plain("string"), ...(hasInstants && { select: allInUtc }) };
  // Boxes alone have another separator between them.
  if (name.endsWith("[]") && name !== "box[]") {
    const sourceType = type.slice(0, -2);
    return { ...text, array: { element: { ...mapType(sourceType), sourceType }, split: splitArray } };
  }
  switch (name) {
    case "smallint":
    case "integer":
      return { type: plain("int"), parse: Number };
    case "bigint":
    case "oid":
      return { type: plain("bigint"), parse: BigInt };
    case "numeric":
      return { type: decimalOrText(sizes[0] ?? 0, sizes[1] ?? 0) };
    case "money":
      // Its own text follows the server's locale, and so does the number of its decimals.
      return { type: decimalOrText(23, 4), select: (column) => `CAST(${column} AS numeric)` };
    case "real":
    case "double precision":
      return { type: plain("double"), select: (column) => `CAST(${column} AS double precision)`, parse: Number };
    case "boolean":
      return { type: plain("boolean"), parse: (text: string) => text === "t" };
    case "date":
      return { type: plain("date") };
    case "timestamp without time zone":
      return { type: plain("timestampNtz") };
    case "timestamp with time zone":
      return { type: plain("timestamp"), select: inUtc };
    case "bytea":
      return { type: plain("binary"), parse: (text: string) => Buffer.from(text.slice(2), "hex") };
    default:
      return text;
  }
}

/** Goes by the server's routine, since the message may be in any language. */
function explainRowSecurity(error: Error & { routine?: string }): never {
  throw error.routine === "check_enable_rls" ? new Error(`${error.message}. ${ROW_SECURITY_ADVICE}`) : error;
}

export interface PostgresClient extends Required<Pick<Connection, "cancel" | "close">> {
  readonly client: Client;
  readonly DriverQuery: typeof Query;
}

/** Every value comes from it as text. */
export async function openPostgres(address: Address, timeoutMs: number): Promise<PostgresClient> {
  const { default: pg } = await loadDriver("pg", () => import("pg"));
  // The driver reads its settings only from a URL, where these outrank the rest.
  const settings = new URLSearchParams(address.settings);
  settings.set("host", String(address.host));
  settings.set("port", String(address.port));
  const [user, password] = [address.user, address.password].map(encodeURIComponent);
  const client = new pg.Client({
    connectionString: `postgres://${user}:${password}@host/${encodeURI(address.database)}?${settings}`,
    fallback_application_name: "medallion",
    connectionTimeoutMillis: timeoutMs,
    keepAlive: true,
    types: { getTypeParser: () => (text: string) => text },
  });
  // The query that is running, or the next, fails too.
  client.on("error", () => {});
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= client.end().catch(() => {}));
  try {
    await client.connect();
  } catch (error) {
    void close();
    throw error;
  }
  const cancel = (): Promise<void> => cancelOnPostgres(address, client as unknown as BackendKey, timeoutMs);
  return { client, DriverQuery: pg.Query, cancel, close };
}

async function connect(address: Address, timeoutMs: number): Promise<Connection> {
  const zone = address.isInUtc ? "SET LOCAL TimeZone = 'UTC';" : "";
  // With it off, a query fails where a policy would have hidden rows.
  const begin = `${BEGIN}; ${zone} SET LOCAL row_security = ${isSwitchedOn(address, "rowSecurity", false)}`;
  const { client, DriverQuery, cancel, close } = await openPostgres(address, timeoutMs);
  return {
    close,
    cancel,
    async copy(text, take) {
      await client.query(begin);
      await copyOut(DriverQuery, client, text, take).catch(explainRowSecurity);
      await client.query("COMMIT");
    },
    async *stream({ text, values }) {
      await client.query(begin);
      // The extended protocol takes one statement only.
      const declaration = {
        text: `DECLARE medallion NO SCROLL CURSOR FOR ${text}`,
        values: values.map(({ value }) => value),
        queryMode: "extended",
      };
      await client.query(declaration).catch(explainRowSecurity);
      for (let count = BATCH_ROWS; count === BATCH_ROWS; ) {
        const { rows } = await client.query({ text: `FETCH ${BATCH_ROWS} FROM medallion`, rowMode: "array" });
        count = rows.length;
        yield rows;
      }
      await client.query("COMMIT");
    },
  };
}

export const postgres: Dialect = {
  product: "PostgreSQL",
  quoted: /[eE]'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'|"(?:[^"]|"")*"|\$(?<tag>[A-Za-z_]\w*|)\$.*?\$\k<tag>\$/s,
  foldsNames: true,
  hasSessionZone: true,
  connect,
  quote: (name) => `"${name.replaceAll('"', '""')}"`,
  placeholder(position, type) {
    // Text takes the type of whatever it is compared with, such as a uuid.
    if (type.kind === "string") return `$${position}`;
    return `CAST($${position} AS ${type.kind === "double" ? "DOUBLE PRECISION" : sqlType(type)})`;
  },
  async describe(connection, { schema, name }) {
    const query = { text: CATALOGUE, values: [schema, name].map(boundText) };
    return tablesFrom(await allRows<CatalogueRow>(connection, query), mapType);
  },
  rowHash: (expressions) =>
    `('x' || left(encode(sha256(convert_to(ROW(${expressions.join(", ")})::text, 'UTF8')), 'hex'), 15))::bit(60)::bigint`,
};
