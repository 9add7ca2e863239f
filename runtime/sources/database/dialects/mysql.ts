import { readFile } from "node:fs/promises";
import type { Connection as Client } from "mysql2";
import type { DataType } from "../../../define/data-type.js";
import { type Address, isSwitchedOn } from "../address.js";
import {
  allRows,
  type Bound,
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
import { RowQueue } from "../row-queue.js";

/** The server gives up on a client that takes no rows for `net_write_timeout` seconds. */
const SESSION = ["SET net_write_timeout = 3600", "SET SESSION TRANSACTION READ ONLY"];

const CATALOGUE = `
  SELECT c.table_schema, c.table_name,
    (SELECT t.table_comment FROM information_schema.tables t
     WHERE CAST(t.table_schema AS BINARY) = CAST(c.table_schema AS BINARY)
       AND CAST(t.table_name AS BINARY) = CAST(c.table_name AS BINARY) AND t.table_type <> 'VIEW'
       AND t.table_schema = ? AND t.table_name = ?),
    c.column_name, c.column_type, c.is_nullable, c.column_comment,
    (SELECT k.seq_in_index FROM information_schema.statistics k
     WHERE k.table_schema = ? AND k.table_name = ? AND k.index_name = 'PRIMARY' AND k.column_name = c.column_name)
  FROM information_schema.columns c
  WHERE c.table_schema = ? AND c.table_name = ?
  ORDER BY c.ordinal_position`;

/** Apart from the columns, since the server opens every table's definition unless it is given exact names. */
const NAMES = `SELECT table_schema, table_name FROM information_schema.tables
  WHERE lower(table_schema) = lower(coalesce(?, database())) AND lower(table_name) = lower(?)`;

const asText = (column: string): string => `CAST(${column} AS CHAR)`;

/** The session keeps the server's time zone, in which two instants can have one text. The zero date stays as it is. */
function inUtc(column: string, decimals: number): string {
  const time = `TIMESTAMP'1970-01-01 00:00:00.000000' + INTERVAL UNIX_TIMESTAMP(${column}) SECOND`;
  const length = "1970-01-01 00:00:00".length + (decimals > 0 ? decimals + 1 : 0);
  return `CASE WHEN UNIX_TIMESTAMP(${column}) > 0 THEN LEFT(${asText(time)}, ${length}) ELSE ${asText(column)} END`;
}

const inSessionZone = (instant: string): string => `CONVERT_TZ(${instant}, '+00:00', @@session.time_zone)`;

/** The first condition lets the server use an index, and the second is exact. */
function compareInstant(column: string, operator: string, instant: string): string {
  const near = `${inSessionZone(instant)} ${operator.startsWith("<") ? "+" : "-"} INTERVAL 3 HOUR`;
  const microseconds = `TIMESTAMPDIFF(MICROSECOND, TIMESTAMP'1970-01-01 00:00:00', ${instant})`;
  return `(${column} ${operator} ${near} AND UNIX_TIMESTAMP(${column}) * 1000000 ${operator} ${microseconds})`;
}

function mapType(type: string): Mapping {
  const { name, sizes } = splitType(type);
  const [base = ""] = name.split(" ");
  const unsigned = name.includes("unsigned");
  const bigint: Mapping = { type: plain("bigint"), select: asText, parse: BigInt };
  if (/^(tiny|small|medium)int$|^year$/.test(base)) return { type: plain("int") };
  if (/blob$|binary$|^vector$/.test(base)) return { type: plain("binary") };
  if (/^geom|^(multi)?(point|linestring|polygon)$/.test(base)) {
    return { type: plain("string"), select: (column) => `ST_AsText(${column})` };
  }
  switch (base) {
    case "int":
      return unsigned ? bigint : { type: plain("int") };
    case "bigint":
      return unsigned ? { type: decimalOrText(20, 0), select: asText } : bigint;
    case "bit":
      return sizes[0] === 1
        ? { type: plain("boolean"), select: (column) => asText(`${column} + 0`), parse: (text: string) => text === "1" }
        : { type: decimalOrText(20, 0), select: (column) => asText(`CAST(${column} AS UNSIGNED)`) };
    case "decimal":
      return { type: decimalOrText(sizes[0] ?? 10, sizes[1] ?? 0), select: asText };
    case "float":
    case "double":
      // A float's text has only six digits, which a checksum would go by.
      return { type: plain("double"), select: (column) => `CAST(${column} AS DOUBLE)` };
    case "date":
      return { type: plain("date"), select: asText };
    case "datetime":
      return { type: plain("timestampNtz"), select: asText };
    case "timestamp":
      return {
        type: plain("timestamp"),
        select: (column) => inUtc(column, sizes[0] ?? 0),
        parse: (text: string) => `${text}Z`,
      };
    default:
      return { type: plain("string"), select: asText };
  }
}

function castOf(type: DataType): string | undefined {
  if (type.kind === "decimal") return `DECIMAL(${type.precision},${type.scale})`;
  const whole = "SIGNED";
  const time = "DATETIME(6)";
  const casts = { int: whole, bigint: whole, boolean: whole, date: "DATE", timestamp: time, timestampNtz: time };
  return (casts as Partial<Record<string, string>>)[type.kind];
}

function valueFor({ value, type }: Bound): string | number | null {
  if (value === null) return null;
  if (type.kind === "boolean") return value === "true" ? "1" : "0";
  if (type.kind === "double") return Number(value);
  return type.kind === "timestamp" ? value.replace(/Z$/, "") : value;
}

async function encryptionOf(address: Address): Promise<{ ssl?: object }> {
  const authority = address.settings.get("sslrootcert");
  if (!isSwitchedOn(address, "ssl", authority !== null)) return {};
  const verifies = !isSwitchedOn(address, "trustServerCertificate", false);
  return {
    ssl: {
      rejectUnauthorized: verifies,
      verifyIdentity: verifies,
      ca: authority ? await readFile(authority) : undefined,
    },
  };
}

/** Without TLS, Oracle's MySQL has the password encrypted with its public key. */
async function publicKeyOf(address: Address): Promise<object> {
  const file = address.settings.get("serverPublicKey");
  return {
    allowPublicKeyRetrieval: isSwitchedOn(address, "allowPublicKeyRetrieval", false),
    ...(file && { serverPublicKey: await readFile(file, "utf8") }),
  };
}

/** If the server wants TLS or its key, and the URL speaks of neither, this does as MySQL's own client: TLS, unverified. */
export async function openMysql(address: Address, timeoutMs: number): Promise<Client> {
  try {
    return await openAsWritten(address, timeoutMs);
  } catch (error) {
    if ((error as { code?: string }).code !== "PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED") throw error;
    const refusal = new Error(
      "it takes a password only over TLS or under its public key. Give the URL ssl=true with trustServerCertificate=true or sslrootcert=FILE; or else serverPublicKey=FILE, or allowPublicKeyRetrieval=true",
    );
    if (address.settings.size > 0) throw refusal;
    const settings = new URLSearchParams({ ssl: "true", trustServerCertificate: "true" });
    return openAsWritten({ ...address, settings }, timeoutMs).catch((cause: { code?: string }) => {
      throw cause.code === "HANDSHAKE_NO_SSL_SUPPORT" ? refusal : cause;
    });
  }
}

async function openAsWritten(address: Address, timeoutMs: number): Promise<Client> {
  const { default: driver } = await loadDriver("mysql2", () => import("mysql2"));
  const client = driver.createConnection({
    host: String(address.host),
    port: Number(address.port),
    user: address.user,
    password: address.password,
    database: address.database,
    connectTimeout: timeoutMs,
    charset: "utf8mb4",
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    flags: ["-LOCAL_FILES"],
    ...(await encryptionOf(address)),
    ...(await publicKeyOf(address)),
  });
  // The query that is running, or the next, fails too.
  client.on("error", () => {});
  try {
    await client.promise().connect();
  } catch (error) {
    client.destroy();
    throw error;
  }
  return client;
}

/** Has the server stop a client's query, which closing the client does not. It never fails. */
export async function cancelOnMysql(address: Address, client: Client, timeoutMs: number): Promise<void> {
  const other = (await openMysql(address, timeoutMs).catch(() => undefined))?.promise();
  await other?.query(`KILL QUERY ${client.threadId}`).catch(() => {});
  await other?.end().catch(() => {});
}

async function connect(address: Address, timeoutMs: number): Promise<Connection> {
  const client = await openMysql(address, timeoutMs);
  let running: RowQueue | undefined;
  // A lost connection is told to the client alone, and not to the query.
  client.on("error", (error) => running?.fail(error));
  try {
    for (const statement of SESSION) await client.promise().query(statement);
    if (address.isInUtc) await client.promise().query("SET time_zone = '+00:00'");
  } catch (error) {
    client.destroy();
    throw error;
  }
  let closed = false;
  return {
    async *stream({ text, values }) {
      const queue = new RowQueue(client);
      running = queue;
      client
        .execute(text, values.map(valueFor))
        .on("result", (row) => queue.add(row as unknown as unknown[]))
        .on("error", (error) => queue.fail(error))
        .on("end", () => queue.end());
      yield* queue.batches();
      running = undefined;
    },
    cancel: () => cancelOnMysql(address, client, timeoutMs),
    async close() {
      if (closed) return;
      closed = true;
      if (!running)
        return client
          .promise()
          .end()
          .catch(() => {});
      running.fail(new Error("the connection was closed."));
      client.destroy();
      // `destroy` only half closes a socket, which stays open while rows wait in it.
      (client as unknown as { stream: { destroy(): void } }).stream.destroy();
    },
  };
}

export const mysql: Dialect = {
  product: "MySQL",
  quoted: /'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"|`(?:[^`]|``)*`/s,
  hasSessionZone: true,
  inSessionZone,
  compareInstant,
  connect,
  quote: (name) => `\`${name.replaceAll("`", "``")}\``,
  placeholder: (_, type) => (castOf(type) ? `CAST(? AS ${castOf(type)})` : "?"),
  async describe(connection, { schema, name }) {
    const rows: unknown[][] = [];
    for (const found of await allRows(connection, { text: NAMES, values: [schema, name].map(boundText) })) {
      const names = found.map((part) => boundText(String(part)));
      rows.push(...(await allRows(connection, { text: CATALOGUE, values: [...names, ...names, ...names] })));
    }
    // Some versions give parts of the catalogue as bytes.
    const texts = rows.map((row) => row.map((value) => (value === null ? null : String(value))) as CatalogueRow);
    return tablesFrom(texts, mapType);
  },
  rowHash(expressions) {
    const values = expressions.map((expression) => `COALESCE(HEX(CAST(${expression} AS BINARY)), '-')`);
    return `CAST(CONV(LEFT(SHA2(CONCAT_WS(',', ${values.join(", ")}), 256), 15), 16, 10) AS UNSIGNED)`;
  },
};
